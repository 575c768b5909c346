import { MAX_DECIMAL_PRECISION, type SqlType, Types } from '../../types/sql-type.ts';

/** Each integer type's counterpart when it is signed, and when it is not. */
const INTEGERS: ReadonlyMap<string, readonly [SqlType, SqlType]> = new Map([
  ['tinyint', [Types.TINYINT, Types.SMALLINT]],
  ['smallint', [Types.SMALLINT, Types.INT]],
  ['mediumint', [Types.INT, Types.INT]],
  ['int', [Types.INT, Types.BIGINT]],
  ['bigint', [Types.BIGINT, Types.decimal(20, 0)]],
  ['year', [Types.INT, Types.INT]],
]);

const BYTES = /blob$|binary$|^(?:multi)?(?:point|linestring|polygon)$|^geom/;

/** `typeName` is as the catalog writes it: `decimal(10,2) unsigned`. */
export function baseTypeOf(typeName: string): string {
  return /^\w*/.exec(typeName.toLowerCase())?.[0] ?? '';
}

/** `tinyint(1)` is a TINYINT, since it can hold more than 0 and 1. */
export function sqlTypeOf(typeName: string): SqlType {
  const name = baseTypeOf(typeName);
  const [size = 0, scale = 0] = /^\w+\(([\d,]+)\)/.exec(typeName)?.[1].split(',').map(Number) ?? [];
  switch (name) {
    case 'bit':
      if (size === 1) return Types.BOOLEAN;
      return size < 64 ? Types.BIGINT : Types.decimal(20, 0);
    case 'decimal':
      return size <= MAX_DECIMAL_PRECISION ? Types.decimal(size, scale) : Types.STRING;
    case 'float':
      return Types.FLOAT;
    case 'double':
      return Types.DOUBLE;
    case 'date':
      return Types.DATE;
    case 'time':
      return Types.time(Math.min(size, 3));
    case 'datetime':
    case 'timestamp':
      return Types.timestamp(size);
    case 'char':
    case 'varchar':
      return size > 0 ? Types.varchar(size) : Types.STRING;
    default:
      return INTEGERS.get(name)?.[Number(/unsigned/.test(typeName))] ?? (BYTES.test(name) ? Types.BYTES : Types.STRING);
  }
}
