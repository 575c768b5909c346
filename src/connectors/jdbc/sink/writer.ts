import type { ChangeBatch, Row } from '../../../core/changes.ts';
import { FatalError, RecordError } from '../../../core/errors.ts';
import { type Connection, RefusedRowError } from '../../../databases/connection.ts';
import type { Database } from '../../../databases/database.ts';
import type { BatchWriter } from '../../../databases/writing/plan.ts';
import { undoable } from '../../../databases/writing/transactions.ts';
import type { SinkWriter } from '../../../plugin/sink.ts';
import type { Receipts } from './receipts.ts';
import { locateRefusal, type Refusal } from './refused-row.ts';

export interface WriterPlan {
  /** The sink's name, for errors. */
  readonly name: string;
  readonly writer: BatchWriter;
  /** Whether a rollback undoes a write, so that rows can be tried out. */
  readonly isTransactional: boolean;
  readonly receipts?: Receipts;
  /** As in "the row with key id = 7". */
  describe(row: Row): string;
  /** Says which value is too long. */
  explainLength?(row: Row): string | undefined;
}

/** Writes each batch as one transaction, for the SQL sink and for the library alike. */
export class JdbcWriter implements SinkWriter {
  readonly #database: Database;
  readonly #plan: WriterPlan;

  /** Closing the writer closes `database`. */
  constructor(database: Database, plan: WriterPlan) {
    this.#database = database;
    this.#plan = plan;
  }

  write(batch: ChangeBatch): Promise<void> {
    return this.#database.use(async (connection) => {
      try {
        if (batch.size > 0) await this.#plan.writer.write(connection, batch, false);
      } catch (error) {
        throw await this.#explained(error, connection, batch);
      }
    });
  }

  writeOnce(batches: Iterable<ChangeBatch>, checkpoint: number): Promise<void> {
    const { writer, receipts } = this.#plan;
    return this.#database.use(async (connection) => {
      let current: ChangeBatch | undefined;
      try {
        await undoable(connection, false, async () => {
          if (!(await receipts?.claim(connection, checkpoint))) return;
          for (current of batches) await writer.write(connection, current, true);
        });
      } catch (error) {
        throw await this.#explained(error, connection, current);
      }
    });
  }

  close(): Promise<void> {
    return this.#database.close();
  }

  async #explained(error: unknown, connection: Connection, batch: ChangeBatch | undefined): Promise<unknown> {
    const { name, describe } = this.#plan;
    if (error instanceof FatalError) {
      return new FatalError(`Sink ${name}: ${error.message}`, { remedy: error.remedy, cause: error });
    }
    if (!(error instanceof RecordError)) return error;
    const { error: cause, row } = (batch && (await this.#locate(error, connection, batch))) ?? { error };
    const remedy = cause.remedy ?? (row && this.#remedy(cause, row)) ?? 'Mend the row or the table.';
    return new RecordError(`Sink ${name} cannot write ${row ? describe(row) : 'a row'}: ${cause.message}`, {
      remedy,
      cause,
    });
  }

  #remedy(error: RecordError, row: Row): string | undefined {
    if (!(error instanceof RefusedRowError)) return undefined;
    const { writer, explainLength } = this.#plan;
    return writer.explain?.(row, error.reason) ?? (error.reason === 'too-long' ? explainLength?.(row) : undefined);
  }

  async #locate(error: RecordError, connection: Connection, batch: ChangeBatch): Promise<Refusal | undefined> {
    if (batch.size === 1) return { error, row: batch.rows[0] };
    return this.#plan.isTransactional ? locateRefusal(connection, this.#plan.writer, batch) : undefined;
  }
}
