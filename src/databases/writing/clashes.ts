import { ChangeBatch } from '../../core/changes.ts';
import { type Connection, RefusedRowError } from '../connection.ts';
import type { BatchWriter } from './plan.ts';
import { undoable } from './transactions.ts';

function isDuplicate(error: unknown): boolean {
  return error instanceof RefusedRowError && error.reason === 'duplicate';
}

/** Writes what does not clash, by halving, and adds the rest to `clashing`. */
async function writeAround(
  writer: BatchWriter,
  connection: Connection,
  batch: ChangeBatch,
  clashing: ChangeBatch,
): Promise<void> {
  try {
    await undoable(connection, true, () => writer.write(connection, batch, true));
  } catch (error) {
    if (!isDuplicate(error)) throw error;
    if (batch.size === 1) return clashing.push(batch.kinds[0], batch.rows[0]);
    const middle = batch.size >> 1;
    await writeAround(writer, connection, batch.slice(0, middle), clashing);
    await writeAround(writer, connection, batch.slice(middle, batch.size), clashing);
  }
}

/**
 * For a table with a second unique index. Folding keeps only a key's last change, so a row may take a value before the
 * row that gave it up has moved on. Rows that clash are put off until the others are written.
 */
export function puttingOffClashes(writer: BatchWriter): BatchWriter {
  return {
    explain: (row, reason) => writer.explain?.(row, reason),
    async write(connection, batch, isInTransaction) {
      if (batch.size === 1) return writer.write(connection, batch, isInTransaction);
      await undoable(connection, isInTransaction, async () => {
        for (let rest = batch; rest.size > 0; ) {
          const clashing = new ChangeBatch();
          await writeAround(writer, connection, rest, clashing);
          // Nothing has made way, so this gives the server's error.
          if (clashing.size === rest.size) return writer.write(connection, clashing, true);
          rest = clashing;
        }
      });
    },
  };
}
