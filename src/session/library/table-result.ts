import { type ChangeBatch, ROW_KIND_TEXT } from '../../core/changes.ts';
import { UsageError } from '../../core/errors.ts';
import { toExternal } from '../../types/external.ts';
import { type Field, Types } from '../../types/sql-type.ts';

export interface Change {
  readonly kind: '+I' | '-U' | '+U' | '-D';
  /** By column name. BIGINT is a bigint; DECIMAL, dates and times are exact text. */
  readonly row: Record<string, unknown>;
}

/** What a statement gives. Iterating it runs a query, and leaving the loop cancels that. */
export interface TableResult extends AsyncIterable<Change> {
  readonly columns: readonly string[];
  /** Resolves when the job of an INSERT has ended, and rejects with its error. At once for any other statement. */
  await(): Promise<void>;
  /** Flushes and stops the job of an INSERT, or ends a query. */
  cancel(): Promise<void>;
}

export function changesOf(columns: readonly Field[]): (batch: ChangeBatch) => Change[] {
  const external = toExternal(Types.row(columns));
  return ({ kinds, rows }) =>
    rows.map((row, i) => ({ kind: ROW_KIND_TEXT[kinds[i]], row: external(row) as Change['row'] }));
}

export function settledResult(columns: readonly string[] = [], changes: readonly Change[] = []): TableResult {
  return {
    columns,
    async await() {},
    async cancel() {},
    async *[Symbol.asyncIterator]() {
      yield* changes;
    },
  };
}

type Run = (consume: (batch: ChangeBatch) => Promise<void>, stop: AbortSignal) => Promise<unknown>;

/** The query is held back while the loop is busy, so a slow reader costs no memory. */
export function queryResult(columns: readonly Field[], run: Run): TableResult {
  const convert = changesOf(columns);
  const stop = new AbortController();
  let running: Promise<unknown> | undefined;
  let taken = (): void => {};
  const cancel = async (): Promise<void> => {
    stop.abort();
    taken();
    await running?.catch(() => {});
  };
  async function* iterate(): AsyncGenerator<Change> {
    if (running) throw new UsageError("A query's result can be iterated once.", { remedy: 'Execute the query again.' });
    const offered: ChangeBatch[] = [];
    let [hasEnded, wake] = [false, (): void => {}];
    const consume = (batch: ChangeBatch): Promise<void> =>
      new Promise((resolve) => {
        if (stop.signal.aborted) return resolve();
        offered.push(batch);
        taken = resolve;
        wake();
      });
    const end = (): void => {
      hasEnded = true;
      wake();
    };
    running = run(consume, stop.signal);
    running.then(end, end);
    try {
      while (offered.length > 0 || !hasEnded) {
        const batch = offered.shift();
        if (!batch) await new Promise<void>((resolve) => (wake = resolve));
        else {
          yield* convert(batch);
          taken();
        }
      }
      await running;
    } finally {
      await cancel();
    }
  }
  return { ...settledResult(columns.map(({ name }) => name)), cancel, [Symbol.asyncIterator]: iterate };
}
