/** One decoder for each column serves the snapshot and the log, so that both give the same value. */
import type { Value } from '../../core/changes.ts';
import { FatalError } from '../../core/errors.ts';
import { columnDecoder } from '../../databases/mysql/decoders.ts';
import type { Column } from '../../databases/table.ts';
import { decodeText, readUtf8, type ValueDecoder } from '../../databases/values/decoders.ts';
import { hexOf, scalarEncoder } from '../../databases/values/encoders.ts';
import { INTEGER_RANGE } from '../../types/exact.ts';
import { isBinary, isFloating, isInteger, isText, type SqlType, Types } from '../../types/sql-type.ts';
import type { TimeZone } from '../../types/time-zone.ts';

const UNREADABLE = /^(?:multi)?(?:point|linestring|polygon)$|^(?:geom|inet|vector)/;

function bitsAsBytes({ typeName }: Column): ValueDecoder {
  const digits = 2 * Math.ceil(Number(/\d+/.exec(typeName)?.[0] ?? 1) / 8);
  return (bytes, start, end) =>
    Buffer.from(
      BigInt(readUtf8(bytes, start, end))
        .toString(16)
        .padStart(digits, '0'),
      'hex',
    );
}

/** Reads a TIMESTAMP from its text in UTC, a BIT from its number, and a FLOAT from all its digits. */
export function textDecoder(column: Column, declared: SqlType, timeZone: TimeZone): ValueDecoder {
  const { baseType, type } = column;
  if (UNREADABLE.test(baseType)) {
    throw new FatalError(`Column '${column.name}' is of type ${column.typeName}, which mysql-cdc cannot read.`, {
      remedy: 'Leave it out of the job, or declare a generated column that holds its text.',
    });
  }
  if (baseType === 'bit' && isBinary(declared)) return bitsAsBytes(column);
  if (isText(declared) && (baseType === 'timestamp' || isFloating(type))) {
    const [decode, encode] = [textDecoder(column, type, timeZone), scalarEncoder(type)];
    return (bytes, start, end) => {
      const value = decode(bytes, start, end);
      return value === null ? null : encode(value);
    };
  }
  return columnDecoder(baseType === 'timestamp' ? { ...column, type: Types.timestampLtz() } : column, declared, {
    timeZone,
  });
}

/** From what the binlog's parser gives for a value that is not NULL. */
export function logDecoder(column: Column, declared: SqlType, timeZone: TimeZone): (value: unknown) => Value {
  const decode = textDecoder(column, declared, timeZone);
  const general = (value: unknown): Value =>
    Buffer.isBuffer(value) ? decode(value, 0, value.length) : decodeText(decode, String(value));
  switch (column.baseType) {
    case 'bit':
      return (value) => general(BigInt(`0x${hexOf(value as Buffer)}`));
    case 'year':
      // The year 0000 is stored as 0, which the parser counts from 1900.
      return (value) => general(value === 1900 ? '0000' : value);
    case 'enum':
      return (value) => general(value ?? '');
    case 'uuid':
      return (value) =>
        general(Buffer.isBuffer(value) ? hexOf(value).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-') : value);
  }
  if (isText(declared) && isText(column.type)) return (value) => (typeof value === 'string' ? value : general(value));
  if (!isInteger(declared) || !isInteger(column.type)) return general;
  const [min, max] = INTEGER_RANGE[declared.kind].map(Number);
  return (value) =>
    Number.isSafeInteger(value) && (value as number) >= min && (value as number) <= max
      ? (value as number)
      : general(value);
}
