import { type ChangeBatch, type Row, UPDATE_AFTER } from '../../core/changes.ts';
import { type Connection, RefusedRowError } from '../connection.ts';
import type { Run } from './plan.ts';
import { type Request, runRequests, undoable } from './transactions.ts';

/** A load takes more round trips than one statement, which fewer rows than this do not pay for. */
const MIN_ROWS = 256;
const MAX_BATCHES_BETWEEN_TRIES = 255;

/** One server's way of taking many new rows at once. It throws a `RefusedRowError` unless each went in as it is. */
export type Load<C> = (connection: C, rows: readonly Row[]) => Promise<void>;

/**
 * Tries a batch by COPY or LOAD DATA, which beat an upsert and are right while the rows are all new, as in a snapshot.
 * If one is refused, the load is undone and the next try is put off.
 */
export class BulkLoad<C extends Connection> {
  readonly #load: Load<C>;
  #batchesUntilTry = 0;
  #batchesBetweenTries = 0;

  constructor(load: Load<C>) {
    this.#load = load;
  }

  /** False if nothing was written. The statements then decide, so that an error reads the same on either path. */
  async tryToWrite(
    connection: C,
    batch: ChangeBatch,
    [first, ...others]: readonly Run[],
    isInTransaction: boolean,
    requestsFor: (runs: readonly Run[]) => IterableIterator<Request>,
  ): Promise<boolean> {
    if (first.isDelete || first.rows.length < MIN_ROWS || others.length > 1) return false;
    if (batch.kinds.includes(UPDATE_AFTER) || this.#batchesUntilTry-- > 0) return false;
    try {
      await undoable(connection, isInTransaction, async () => {
        await this.#load(connection, first.rows);
        await runRequests(connection, true, requestsFor(others));
      });
      this.#batchesBetweenTries = 0;
      return true;
    } catch (error) {
      if (!(error instanceof RefusedRowError)) throw error;
      this.#batchesBetweenTries = Math.min(2 * this.#batchesBetweenTries + 1, MAX_BATCHES_BETWEEN_TRIES);
      this.#batchesUntilTry = this.#batchesBetweenTries;
      return false;
    }
  }
}
