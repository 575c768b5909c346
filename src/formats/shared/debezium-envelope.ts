/** What Debezium's `before`, `after` and `op` mean, in JSON and in Avro. */
import {
  type ChangeBatch,
  DELETE,
  INSERT,
  isRetraction,
  type Row,
  type RowKind,
  UPDATE_AFTER,
  UPDATE_BEFORE,
  type Value,
} from '../../core/changes.ts';
import { RecordError } from '../../core/errors.ts';
import { type Field, Types } from '../../types/sql-type.ts';
import { excerpt } from './faults.ts';

/** Adds the changes of one event, or gives the reason why it cannot and adds none. */
export function emitEvent(before: Row | null, after: Row | null, op: Value, out: ChangeBatch): RecordError | undefined {
  const [hasBefore, hasAfter] = [op === 'u' || op === 'd', op === 'c' || op === 'r' || op === 'u'];
  if (op === 't') {
    const remedy = "The sinks still hold the table's old rows: empty them too.";
    return new RecordError('The source table was truncated, which a changelog cannot express.', { remedy });
  }
  if (!hasBefore && !hasAfter) return new RecordError(`Field 'op' holds ${excerpt(String(op))}, not c, r, u or d.`);
  if (hasBefore && before === null) {
    const remedy = 'On PostgreSQL, run ALTER TABLE ... REPLICA IDENTITY FULL on the captured table.';
    return new RecordError(`Field 'before' of ${op === 'u' ? 'an update' : 'a delete'} is null.`, { remedy });
  }
  if (hasAfter && after === null) return new RecordError("Field 'after' is null.");
  if (hasBefore) out.push(hasAfter ? UPDATE_BEFORE : DELETE, before as Row);
  if (hasAfter) out.push(hasBefore ? UPDATE_AFTER : INSERT, after as Row);
  return undefined;
}

export function envelopeFields(columns: readonly Field[]): Field[] {
  const image = Types.row(columns);
  return [
    { name: 'before', type: image },
    { name: 'after', type: image },
    { name: 'op', type: Types.STRING },
  ];
}

/** A row of `envelopeFields` for one change. */
export function envelopeOf(kind: RowKind, row: Row): Row {
  return isRetraction(kind) ? [row, null, 'd'] : [null, row, 'c'];
}
