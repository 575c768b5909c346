import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, messageOf } from '../../core/errors.ts';
import type { Logger } from '../../core/logger.ts';
import { maskSecrets, onOneLine } from '../../session/session.ts';

export const HISTORY_SIZE = 500;

/** Whole statements, one a line, with their passwords masked. */
export class History {
  /** Newest first, as readline keeps them. */
  readonly entries: string[] = [];
  readonly #file: string;
  readonly #log: Logger;
  #hasWarned = false;

  constructor(file: string, log: Logger) {
    this.#file = file;
    this.#log = log;
    this.#tolerating(() =>
      this.entries.push(...readFileSync(file, 'utf8').split('\n').filter(Boolean).reverse().slice(0, HISTORY_SIZE)),
    );
  }

  add(statement: string): void {
    const entry = onOneLine(maskSecrets(statement));
    if (entry === '' || entry === this.entries[0]) return;
    this.entries.unshift(entry);
    this.entries.splice(HISTORY_SIZE);
    this.#tolerating(() => {
      mkdirSync(dirname(this.#file), { recursive: true, mode: 0o700 });
      writeFileSync(this.#file, `${this.entries.toReversed().join('\n')}\n`, { mode: 0o600 });
    });
  }

  #tolerating(action: () => void): void {
    try {
      action();
    } catch (error) {
      if (codeOf(error) === 'ENOENT' || this.#hasWarned) return;
      this.#hasWarned = true;
      this.#log.warn('history', `The history is not kept: ${messageOf(error)}`, {
        remedy: 'Name another file with -hist.',
      });
    }
  }
}
