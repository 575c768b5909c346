import { once } from 'node:events';
import { codeOf } from '../../core/errors.ts';

export type StreamName = 'stdout' | 'stderr';

/** Something that occupies the bottom of the screen, such as a status line or a prompt. */
export interface Overlay {
  hide(): void;
  show(): void;
}

/** Where all output goes. A detached job puts its log file in the place of the process's streams. */
export class Terminal {
  overlay: Overlay | undefined;
  redirect: ((text: string, stream: StreamName) => void) | undefined;
  /** Why output could not be written, unless it is that the reader of a pipe has gone: a full disk, say. */
  failure: Error | undefined;
  readonly #closed = new AbortController();

  constructor() {
    for (const stream of [process.stdout, process.stderr]) {
      stream.on('error', (error) => {
        if (codeOf(error) !== 'EPIPE') this.failure ??= error;
        this.#closed.abort();
      });
    }
  }

  /** Aborts when output can no longer be written. */
  get closed(): AbortSignal {
    return this.#closed.signal;
  }

  isInteractive(stream: StreamName = 'stdout'): boolean {
    return !this.redirect && process[stream].isTTY === true && process.env.TERM !== 'dumb';
  }

  hasColour(stream: StreamName = 'stdout'): boolean {
    return this.isInteractive(stream) && !process.env.NO_COLOR;
  }

  write(text: string, stream: StreamName = 'stdout'): void {
    if (this.redirect) this.redirect(text, stream);
    else if (!this.closed.aborted) {
      this.overlay?.hide();
      process[stream].write(text);
      this.overlay?.show();
    }
  }

  /** Resolves once nothing would be lost by exiting. */
  async drained(): Promise<void> {
    const streams = this.closed.aborted
      ? []
      : [process.stdout, process.stderr].filter((stream) => stream.writableLength > 0);
    await Promise.all(streams.map((stream) => new Promise((resolve) => stream.write('', resolve))));
  }

  /** Resolves once the stream can take more. */
  readonly print = async (text: string, stream: StreamName = 'stdout'): Promise<void> => {
    this.write(text, stream);
    if (process[stream].writableNeedDrain)
      await once(process[stream], 'drain', { signal: this.closed }).catch(() => {});
  };
}

/** Users' text may hold line breaks and escape codes, which must not pass for lines or commands of ours. */
export function printable(text: string): string {
  return text.replace(/[^ -~\u00a0-\uffff]/g, (control) =>
    JSON.stringify(control)
      .slice(1, -1)
      .replace(/^[^\\]$/, '?'),
  );
}
