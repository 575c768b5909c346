import { parseDecimal } from '../../types/decimal.ts';
import { isBinary, isText, isTimestamp, type SqlType } from '../../types/sql-type.ts';
import { changePrecision } from '../../types/timestamp.ts';
import type { Selection } from '../dialect.ts';
import type { Column } from '../table.ts';
import { type DecoderSettings, scalarDecoder, type ValueDecoder } from '../values/decoders.ts';
import { quoteName } from './quoting.ts';

const ZERO = 0x30;

/** `0000-00-00`, or a date whose month or day alone is zero. */
function isZeroDate(bytes: Buffer, start: number): boolean {
  return (
    (bytes[start + 5] === ZERO && bytes[start + 6] === ZERO) || (bytes[start + 8] === ZERO && bytes[start + 9] === ZERO)
  );
}

/** Reads the text of the protocol. A zero date is NULL, unless it is read as a string. */
export function columnDecoder(column: Column, declared: SqlType, settings: DecoderSettings): ValueDecoder {
  const decode = scalarDecoder(column, declared, settings);
  if (isText(declared) || !(isTimestamp(column.type) || column.type.kind === 'DATE')) return decode;
  return (bytes, start, end) => (isZeroDate(bytes, start) ? null : decode(bytes, start, end));
}

/** Some types are selected through an expression, since their own text is not exact. */
export function select(column: Column, declared: SqlType, settings: DecoderSettings): Selection {
  const name = quoteName(column.name);
  if (column.baseType === 'timestamp' && declared.kind === 'TIMESTAMP_LTZ') {
    const decode: ValueDecoder = (bytes, start, end) => {
      const micros = parseDecimal(bytes.toString('latin1', start, end), 6);
      return micros ? changePrecision(micros, 6, declared.precision) : null;
    };
    return { sql: `UNIX_TIMESTAMP(${name})`, decode };
  }
  const decode = columnDecoder(column, declared, settings);
  // A FLOAT is printed with six digits, and a BIT as bytes.
  if (column.baseType === 'float' && !isText(declared)) return { sql: `${name} + 0e0`, decode };
  return { sql: column.baseType === 'bit' && !isBinary(declared) ? `${name} + 0` : name, decode };
}
