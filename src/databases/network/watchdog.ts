import type { Socket } from 'node:net';
import { TransientError } from '../../core/errors.ts';
import { formatDuration } from '../../core/units.ts';
import { CHECK_THE_ROUTE } from './errors.ts';

/**
 * Gives every wait on a socket a deadline. It measures silence, so a long transfer that keeps moving is never cut, and
 * it rests between waits, so an idle connection is not either.
 */
export class Watchdog {
  readonly #socket: Socket;
  readonly #waiting = new Set<(error: Error) => void>();
  #failure: Error | undefined;

  constructor(socket: Socket, server: string) {
    this.#socket = socket;
    socket.on('timeout', () => {
      const message = `${server} has not answered for ${formatDuration(socket.timeout ?? 0)}.`;
      const remedy = `${CHECK_THE_ROUTE} It may also be overloaded, or waiting for a lock.`;
      this.cut(new TransientError(message, { remedy }));
    });
  }

  get isCut(): boolean {
    return this.#failure !== undefined;
  }

  /** Closes the socket, and fails every wait on it, now or later, with the first error that was given. */
  cut(error: Error = new TransientError('The connection was closed.')): void {
    this.#failure ??= error;
    this.#socket.destroy();
    for (const fail of this.#waiting) fail(this.#failure);
  }

  /** A `timeoutMs` of 0 is no limit. */
  wait<T>(timeoutMs: number, start: () => Promise<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      if (this.#failure) throw this.#failure;
      const settle = (): void => {
        this.#waiting.delete(fail);
        if (this.#waiting.size === 0) this.#socket.setTimeout(0);
      };
      const fail = (error: Error): void => {
        settle();
        reject(error);
      };
      const answer = start();
      this.#waiting.add(fail);
      this.#socket.setTimeout(timeoutMs);
      answer.then((result) => {
        settle();
        resolve(result);
      }, fail);
    });
  }
}

/** Runs `action`, and calls `giveUp` if `signal` aborts meanwhile. */
export async function abortable<T>(
  signal: AbortSignal | undefined,
  giveUp: () => void,
  action: () => Promise<T>,
): Promise<T> {
  if (signal?.aborted) giveUp();
  signal?.addEventListener('abort', giveUp);
  try {
    return await action();
  } finally {
    signal?.removeEventListener('abort', giveUp);
  }
}
