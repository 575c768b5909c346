import type { Logger } from '../../core/logger.ts';
import { counted, formatDuration } from '../../core/units.ts';
import type { Progress, SourceMetrics } from '../metrics.ts';

const PROGRESS_EVERY_MS = 2000;
const FIRST_SILENCE_MS = 5000;
const LONGEST_SILENCE_MS = 600_000;

/** Says how far a snapshot is, and what a silent source is waiting for, without flooding the log. */
export class SourceLog {
  readonly #log: Logger;
  readonly #source: string;
  readonly #metrics: SourceMetrics;
  #progressLoggedAt = Number.NEGATIVE_INFINITY;
  #unlogged: Progress | undefined;
  #lastRowAt = performance.now();
  #silenceMs = FIRST_SILENCE_MS;

  constructor(log: Logger, source: string, metrics: SourceMetrics) {
    this.#log = log;
    this.#source = source;
    this.#metrics = metrics;
  }

  progress({ what, table, rows, total }: Omit<Progress, 'startedAt' | 'firstRows'>): void {
    const earlier = this.#metrics.progress;
    if (earlier?.table !== table) this.endProgress();
    const { startedAt, firstRows } = earlier?.table === table ? earlier : { startedAt: Date.now(), firstRows: rows };
    this.#metrics.progress = { what, table, rows, total, startedAt, firstRows };
    this.#unlogged = this.#metrics.progress;
    if (performance.now() - this.#progressLoggedAt >= PROGRESS_EVERY_MS) this.#logProgress(false);
  }

  endProgress(): void {
    this.#unlogged ??= this.#metrics.progress;
    this.#logProgress(true);
    this.#metrics.progress = undefined;
  }

  sawRows(): void {
    this.#lastRowAt = performance.now();
    this.#silenceMs = FIRST_SILENCE_MS;
  }

  /** Each note of one silence comes later than the last. */
  noteSilence(waitingFor: string): void {
    const ms = Math.round(performance.now() - this.#lastRowAt);
    if (ms < this.#silenceMs) return;
    this.#silenceMs = ms + Math.min(LONGEST_SILENCE_MS, 5 * ms);
    const message = `${this.#source} has had no rows for ${formatDuration(ms)}; it is waiting for ${waitingFor}.`;
    this.#log.info('waiting', message, { source: this.#source, ms });
  }

  #logProgress(done: boolean): void {
    if (!this.#unlogged) return;
    const { what, table, rows, total } = this.#unlogged;
    this.#unlogged = undefined;
    this.#progressLoggedAt = performance.now();
    const share =
      !done && total && total >= rows
        ? ` of about ${counted(total, 'row')} (${Math.floor((100 * rows) / total)}%)`
        : '';
    const message = `${what === 'snapshot' ? 'Snapshot' : 'Backlog'} of ${table}${done ? ' done' : ''}: ${counted(rows, 'row')}${share}`;
    this.#log.info(what, message, { source: this.#source, table, rows, total, done });
  }
}
