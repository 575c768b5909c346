/**
 * SQL types, and the JavaScript value that stands for each. `scripts/bench/values.ts` measures the alternatives.
 *
 * | Type                          | Value                                                                           |
 * | ----------------------------- | ------------------------------------------------------------------------------- |
 * | BOOLEAN                       | boolean                                                                         |
 * | TINYINT, SMALLINT, INT        | number                                                                          |
 * | BIGINT                        | `Exact`: a number while it is a safe integer, else a bigint                     |
 * | DECIMAL(p, s)                 | `Exact`: the digits without the point, so 12.50 at scale 2 is 1250              |
 * | FLOAT, DOUBLE                 | number; a FLOAT has passed through `Math.fround`                                |
 * | CHAR, VARCHAR                 | string                                                                          |
 * | BINARY, VARBINARY             | Uint8Array                                                                      |
 * | DATE                          | number: days since 1970-01-01                                                   |
 * | TIME                          | number: milliseconds since midnight                                             |
 * | TIMESTAMP(p), TIMESTAMP_LTZ(p)| `Exact` ticks since 1970: milliseconds up to p = 3, micro- up to 6, else nano-  |
 * | INTERVAL                      | number: months, or milliseconds                                                 |
 * | ARRAY, ROW                    | array                                                                           |
 * | MAP, MULTISET                 | Map; a MULTISET maps each element to its count                                  |
 */
export type SqlType = TypeShape & { readonly nullable: boolean };

export type IntegerKind = 'TINYINT' | 'SMALLINT' | 'INT' | 'BIGINT';

export type TypeShape =
  | { readonly kind: 'NULL' | 'BOOLEAN' | IntegerKind | 'FLOAT' | 'DOUBLE' | 'DATE' }
  | { readonly kind: 'DECIMAL'; readonly precision: number; readonly scale: number }
  /** A VARIANT is held as its JSON text, so that connectors and state need know nothing of it. */
  | { readonly kind: 'CHAR' | 'VARCHAR' | 'BINARY' | 'VARBINARY'; readonly length: number; readonly variant?: true }
  | { readonly kind: 'TIME' | 'TIMESTAMP' | 'TIMESTAMP_LTZ'; readonly precision: number }
  | { readonly kind: 'INTERVAL_YEAR_MONTH' | 'INTERVAL_DAY_TIME'; readonly qualifier?: string }
  | { readonly kind: 'ARRAY' | 'MULTISET'; readonly element: SqlType }
  | { readonly kind: 'MAP'; readonly key: SqlType; readonly value: SqlType }
  /** A STRUCTURED type is a ROW with a class name. */
  | { readonly kind: 'ROW'; readonly fields: readonly Field[]; readonly className?: string };

export type TypeKind = SqlType['kind'];

/** A column of a table, or a field of a ROW. */
export interface Field {
  readonly name: string;
  readonly type: SqlType;
}

/** The length of STRING and BYTES. */
export const MAX_LENGTH = 2 ** 31 - 1;
export const MAX_DECIMAL_PRECISION = 38;

const of = (shape: TypeShape): SqlType => ({ ...shape, nullable: true });

/** Builders of types, all nullable. */
export const Types = {
  NULL: of({ kind: 'NULL' }),
  BOOLEAN: of({ kind: 'BOOLEAN' }),
  TINYINT: of({ kind: 'TINYINT' }),
  SMALLINT: of({ kind: 'SMALLINT' }),
  INT: of({ kind: 'INT' }),
  BIGINT: of({ kind: 'BIGINT' }),
  FLOAT: of({ kind: 'FLOAT' }),
  DOUBLE: of({ kind: 'DOUBLE' }),
  DATE: of({ kind: 'DATE' }),
  STRING: of({ kind: 'VARCHAR', length: MAX_LENGTH }),
  VARIANT: of({ kind: 'VARCHAR', length: MAX_LENGTH, variant: true }),
  BYTES: of({ kind: 'VARBINARY', length: MAX_LENGTH }),
  INTERVAL_YEAR_MONTH: of({ kind: 'INTERVAL_YEAR_MONTH' }),
  INTERVAL_DAY_TIME: of({ kind: 'INTERVAL_DAY_TIME' }),
  decimal: (precision = 10, scale = 0): SqlType => of({ kind: 'DECIMAL', precision, scale }),
  char: (length = 1): SqlType => of({ kind: 'CHAR', length }),
  varchar: (length: number): SqlType => of({ kind: 'VARCHAR', length }),
  binary: (length = 1): SqlType => of({ kind: 'BINARY', length }),
  varbinary: (length: number): SqlType => of({ kind: 'VARBINARY', length }),
  time: (precision = 0): SqlType => of({ kind: 'TIME', precision }),
  timestamp: (precision = 6): SqlType => of({ kind: 'TIMESTAMP', precision }),
  timestampLtz: (precision = 6): SqlType => of({ kind: 'TIMESTAMP_LTZ', precision }),
  array: (element: SqlType): SqlType => of({ kind: 'ARRAY', element }),
  multiset: (element: SqlType): SqlType => of({ kind: 'MULTISET', element }),
  map: (key: SqlType, value: SqlType): SqlType => of({ kind: 'MAP', key, value }),
  row: (fields: readonly Field[]): SqlType => of({ kind: 'ROW', fields }),
};

export function withNullability(type: SqlType, nullable: boolean): SqlType {
  return type.nullable === nullable ? type : { ...type, nullable };
}

export function notNull(type: SqlType): SqlType {
  return withNullability(type, false);
}

/** The members of `SqlType` that can be of one of the kinds `K`. */
export type TypeOf<K extends TypeKind> = SqlType & { readonly kind: K };

function family<const K extends TypeKind>(...kinds: K[]): (type: SqlType) => type is TypeOf<K> {
  return (type): type is TypeOf<K> => kinds.includes(type.kind as K);
}

export const isInteger = family('TINYINT', 'SMALLINT', 'INT', 'BIGINT');
export const isFloating = family('FLOAT', 'DOUBLE');
export const isNumeric = family('TINYINT', 'SMALLINT', 'INT', 'BIGINT', 'DECIMAL', 'FLOAT', 'DOUBLE');
export const isText = family('CHAR', 'VARCHAR');
export const isBinary = family('BINARY', 'VARBINARY');
export const isTimestamp = family('TIMESTAMP', 'TIMESTAMP_LTZ');
export const isDateTime = family('DATE', 'TIME', 'TIMESTAMP', 'TIMESTAMP_LTZ');
export const isInterval = family('INTERVAL_YEAR_MONTH', 'INTERVAL_DAY_TIME');
export const isNested = family('ARRAY', 'MULTISET', 'MAP', 'ROW');

export function isVariant(type: SqlType): boolean {
  return type.kind === 'VARCHAR' && type.variant === true;
}

function shapeText(type: SqlType): string {
  switch (type.kind) {
    case 'DECIMAL':
      return `DECIMAL(${type.precision}, ${type.scale})`;
    case 'VARCHAR':
      if (type.variant) return 'VARIANT';
      return type.length === MAX_LENGTH ? 'STRING' : `VARCHAR(${type.length})`;
    case 'VARBINARY':
      return type.length === MAX_LENGTH ? 'BYTES' : `VARBINARY(${type.length})`;
    case 'CHAR':
    case 'BINARY':
      return `${type.kind}(${type.length})`;
    case 'TIME':
    case 'TIMESTAMP':
    case 'TIMESTAMP_LTZ':
      return `${type.kind}(${type.precision})`;
    case 'INTERVAL_YEAR_MONTH':
      return 'INTERVAL MONTH';
    case 'INTERVAL_DAY_TIME':
      return 'INTERVAL SECOND(3)';
    case 'ARRAY':
    case 'MULTISET':
      return `${type.kind}<${typeText(type.element)}>`;
    case 'MAP':
      return `MAP<${typeText(type.key)}, ${typeText(type.value)}>`;
    case 'ROW': {
      const fields = type.fields.map((field) => `${quoteName(field.name)} ${typeText(field.type)}`).join(', ');
      return type.className === undefined ? `ROW<${fields}>` : `STRUCTURED<'${type.className}', ${fields}>`;
    }
    default:
      return type.kind;
  }
}

/** The type as Flink's TYPEOF and DESCRIBE write it. */
export function typeText(type: SqlType): string {
  return type.nullable ? shapeText(type) : `${shapeText(type)} NOT NULL`;
}

export function quoteName(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}
