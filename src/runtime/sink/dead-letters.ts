import { ChangeBatch, INSERT, type Value } from '../../core/changes.ts';
import { type RecordError, UsageError } from '../../core/errors.ts';
import type { Logger } from '../../core/logger.ts';
import { didYouMean } from '../../core/spelling.ts';
import { counted } from '../../core/units.ts';
import { isText, isTimestamp, typeText } from '../../types/sql-type.ts';
import { formatTimestamp } from '../../types/temporal-text.ts';
import { type TimeZone, toWallClock } from '../../types/time-zone.ts';
import { timestampFromMillis } from '../../types/timestamp.ts';
import type { SinkStage } from '../dataflow.ts';
import type { JobMetrics } from '../metrics.ts';
import { PacedWarning } from '../paced-warning.ts';

export type DeadLetterTable = Omit<SinkStage, 'input' | 'isUpdating'>;

interface Letter {
  readonly table_name: string;
  readonly position: string | null;
  readonly error: string;
  readonly record: string;
}

const COLUMNS = ['failed_at', 'table_name', 'position', 'error', 'record'];

/** Throws a UsageError for a column that cannot hold its part of a dead letter. */
export function deadLetterColumns(target: DeadLetterTable, zone: TimeZone): ((letter: Letter) => Value)[] {
  return target.columns.map(({ name, type }) => {
    const refuse = (problem: string, remedy?: string): UsageError =>
      new UsageError(`Column '${name}' of dead-letter table ${target.table} ${problem}.`, {
        remedy,
        span: target.span,
      });
    if (!COLUMNS.includes(name)) {
      throw refuse(
        'is not one that a dead letter has',
        didYouMean(name, COLUMNS, `Declare only ${COLUMNS.join(', ')}.`),
      );
    }
    if (name === 'failed_at' && isTimestamp(type)) {
      return () =>
        timestampFromMillis(type.kind === 'TIMESTAMP' ? toWallClock(Date.now(), zone) : Date.now(), type.precision);
    }
    if (!isText(type)) {
      throw refuse(`cannot be ${typeText(type)}`, `Declare it as ${name === 'failed_at' ? 'TIMESTAMP(3)' : 'STRING'}.`);
    }
    if (name === 'failed_at') return () => `${formatTimestamp(Date.now(), 3, 'T')}Z`;
    // The letter must not be refused for the reason that its record was: PostgreSQL takes no NUL in text.
    return (letter) => letter[name as keyof Letter]?.replaceAll('\0', '\\u0000').slice(0, type.length) ?? null;
  });
}

/** Collects the records that could not be decoded, evaluated or written, as rows of the dead-letter table. */
export class DeadLetters {
  readonly #columns: readonly ((letter: Letter) => Value)[];
  readonly #metrics: JobMetrics;
  readonly #warning: PacedWarning;
  #batch = new ChangeBatch();
  #latest = '';

  constructor(target: DeadLetterTable, zone: TimeZone, log: Logger, metrics: JobMetrics) {
    this.#columns = deadLetterColumns(target, zone);
    this.#metrics = metrics;
    this.#warning = new PacedWarning((records) => {
      const message = `Sent ${counted(records, 'record')} to dead-letter table ${target.table}. The latest: ${this.#latest}`;
      log.warn('dead-letter', message, { records, table: target.table });
    });
  }

  get isEmpty(): boolean {
    return this.#batch.size === 0;
  }

  add(error: RecordError, table: string, position: string | null, record: string): void {
    const letter = { table_name: table, position, error: error.message, record };
    this.#batch.push(
      INSERT,
      this.#columns.map((column) => column(letter)),
    );
    this.#latest = error.message;
    this.#metrics.deadLetters++;
    this.#warning.add(1);
  }

  take(): ChangeBatch {
    const batch = this.#batch;
    this.#batch = new ChangeBatch();
    return batch;
  }

  close(): void {
    this.#warning.drain();
  }
}
