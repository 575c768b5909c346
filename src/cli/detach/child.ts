import type { StreamName, Terminal } from '../output/terminal.ts';
import { LogFile } from './log-file.ts';

export type ChildMessage = { readonly text: string; readonly stream: StreamName } | { readonly readyJob: string };

/** The detached side. Output goes to the job's log, and to the waiting parent too until the job is ready. */
export class DetachedOutput {
  #log: LogFile | undefined;
  #early = '';
  #isReady = false;
  #sent: Promise<unknown> = Promise.resolve();

  constructor(terminal: Terminal) {
    terminal.redirect = (text, stream) => {
      if (this.#log) this.#log.write(text);
      else if (!this.#isReady) this.#early += text;
      if (!this.#isReady) this.#send({ text, stream });
    };
  }

  /** Only once the job holds its folder: until then the log may be that of a run that is still going. */
  logTo(path: string, maxBytes: number): void {
    this.#log = new LogFile(path, maxBytes);
    this.#log.write(this.#early);
    this.#early = '';
  }

  ready(job: string): void {
    if (!this.#isReady) this.#send({ readyJob: job });
    this.#isReady = true;
  }

  /** Resolves once the parent has been handed all that was meant for it. */
  get delivered(): Promise<unknown> {
    return this.#sent;
  }

  #send(message: ChildMessage): void {
    if (process.connected) this.#sent = new Promise((resolve) => process.send?.(message, resolve));
  }
}
