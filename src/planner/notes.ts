import type { Logger } from '../core/logger.ts';

/** Logs remarks about the job's text, each once however often its statement is planned. */
export class Notes {
  readonly #log: Logger;
  readonly #logged = new Set<string>();

  constructor(log: Logger) {
    this.#log = log;
  }

  add(message: string, level: 'info' | 'warn' = 'info'): void {
    if (this.#logged.has(message)) return;
    this.#logged.add(message);
    this.#log[level]('note', message);
  }
}
