/** Says which row of a batch the database has refused, and what to do about it. */
import type { ChangeBatch, Row } from '../../../core/changes.ts';
import { RecordError } from '../../../core/errors.ts';
import type { Connection } from '../../../databases/connection.ts';
import { scalarEncoder } from '../../../databases/values/encoders.ts';
import type { BatchWriter, BoundColumn } from '../../../databases/writing/plan.ts';
import { undoable } from '../../../databases/writing/transactions.ts';
import { type Field, isText } from '../../../types/sql-type.ts';

const SHOWN_CHARACTERS = 80;

export interface Refusal {
  readonly error: RecordError;
  /** Unknown where the server complains only at the commit, or no longer does. */
  readonly row?: Row;
}

/** Finds the first bad row by halving, in a transaction that is rolled back. It writes about twice the batch. */
export async function locateRefusal(
  connection: Connection,
  writer: BatchWriter,
  batch: ChangeBatch,
): Promise<Refusal | undefined> {
  let found: Refusal | undefined;
  await connection.query('START TRANSACTION');
  for (let [start, end] = [0, batch.size]; start < end && !found; ) {
    const middle = start + Math.ceil((end - start) / 2);
    try {
      await undoable(connection, true, () => writer.write(connection, batch.slice(start, middle), true));
      start = middle;
    } catch (error) {
      if (!(error instanceof RecordError)) throw error;
      if (middle - start === 1) found = { error, row: batch.rows[start] };
      end = middle;
    }
  }
  await connection.query('ROLLBACK');
  return found;
}

export function shortened(text: string): string {
  return text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}...` : text;
}

/** `the row with key id = 7`, or without a key all its values. */
export function describeRow(columns: readonly Field[], key: readonly number[], row: Row): string {
  const values = (key.length > 0 ? key : [...columns.keys()]).map((index) => {
    const { name, type } = columns[index];
    if (row[index] === null) return `${name} = NULL`;
    const text = shortened(scalarEncoder(type)(row[index]));
    return `${name} = ${isText(type) ? JSON.stringify(text) : text}`;
  });
  return `the row with ${key.length > 0 ? 'key ' : ''}${values.join(', ')}`;
}

/** PostgreSQL says that a value is too long, but not in which column. */
export function explainLength(columns: readonly BoundColumn[], row: Row): string | undefined {
  for (const { index, column } of columns) {
    const length = typeof row[index] === 'string' ? [...row[index]].length : 0;
    if (isText(column.type) && length > column.type.length) {
      return `The value for column '${column.name}' has ${length} characters. Widen the column, or shorten the value in the query.`;
    }
  }
  return undefined;
}
