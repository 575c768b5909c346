import type { Logger } from '../../core/logger.ts';
import { counted } from '../../core/units.ts';

export type FlushReason = 'size' | 'interval' | 'idle' | 'checkpoint' | 'end';

export interface Flush {
  readonly rows: number;
  readonly deletes: number;
  readonly ms: number;
  readonly reason: FlushReason;
}

/** A short burst is shown flush by flush; beyond it a sink gets one line a second. */
const BURST_LINES = 20;
const LINE_EVERY_MS = 1000;

export class FlushLog {
  readonly #log: Logger;
  readonly #sink: string;
  #allowance = BURST_LINES;
  #refilledAt = performance.now();
  #merged: (Flush & { readonly flushes: number }) | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(log: Logger, sink: string) {
    this.#log = log;
    this.#sink = sink;
  }

  add({ rows, deletes, ms, reason }: Flush): void {
    const before = this.#merged ?? { rows: 0, deletes: 0, ms: 0, flushes: 0 };
    this.#merged = {
      rows: before.rows + rows,
      deletes: before.deletes + deletes,
      ms: before.ms + ms,
      flushes: before.flushes + 1,
      reason,
    };
    if (this.#timer) return;
    this.#refill();
    if (this.#allowance >= 1) this.drain();
    else this.#timer = setTimeout(() => this.drain(), (1 - this.#allowance) * LINE_EVERY_MS);
  }

  /** Logs what has been held back. */
  drain(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (!this.#merged) return;
    const { rows, deletes, flushes, reason } = this.#merged;
    const [upserts, ms] = [rows - deletes, Math.round(this.#merged.ms)];
    this.#merged = undefined;
    this.#allowance = Math.max(-1, this.#allowance - 1);
    const what = `${counted(rows, 'row')} (${counted(upserts, 'upsert')}, ${counted(deletes, 'delete')})`;
    const how = `${flushes > 1 ? `${flushes} flushes, ` : ''}${ms} ms`;
    const fields = { sink: this.#sink, rows, upserts, deletes, ms, reason, flushes };
    this.#log.info('flush', `Flushed ${what} to ${this.#sink} in ${how} [${reason}]`, fields);
  }

  #refill(): void {
    const now = performance.now();
    this.#allowance = Math.min(BURST_LINES, this.#allowance + (now - this.#refilledAt) / LINE_EVERY_MS);
    this.#refilledAt = now;
  }
}
