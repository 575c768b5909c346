import { closeSync, existsSync, fstatSync, openSync, renameSync, writeSync } from 'node:fs';

const OLDER_FILES = 3;

export const rotatedNames = (path: string): string[] =>
  Array.from({ length: OLDER_FILES }, (_, n) => `${path}.${n + 1}`);

/** A detached job's log. When it is full it becomes `.1`, that one `.2`, and so on; the oldest goes. */
export class LogFile {
  readonly #path: string;
  readonly #maxBytes: number;
  #file: number | undefined;
  #bytes = 0;

  constructor(path: string, maxBytes: number) {
    this.#path = path;
    this.#maxBytes = maxBytes;
  }

  write(text: string): void {
    try {
      if (this.#bytes >= this.#maxBytes) this.#rotate();
      if (this.#file === undefined) {
        this.#file = openSync(this.#path, 'a', 0o600);
        this.#bytes = fstatSync(this.#file).size;
      }
      this.#bytes += writeSync(this.#file, text);
    } catch {
      // There is nowhere left to report it. A full disk stops the job at its next checkpoint, and `list` shows that.
    }
  }

  #rotate(): void {
    if (this.#file !== undefined) closeSync(this.#file);
    [this.#file, this.#bytes] = [undefined, 0];
    const names = [this.#path, ...rotatedNames(this.#path)];
    for (let n = OLDER_FILES; n > 0; n--) if (existsSync(names[n - 1])) renameSync(names[n - 1], names[n]);
  }
}
