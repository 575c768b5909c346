import { didYouMean } from '../../../core/spelling.ts';
import {
  type Field,
  MAX_DECIMAL_PRECISION,
  MAX_LENGTH,
  notNull,
  type SqlType,
  Types,
} from '../../../types/sql-type.ts';
import type { Cursor } from '../../cursor.ts';
import { intervalQualifier } from './intervals.ts';

/** What Flink calls the types that people copy from a database's own DDL. */
const FOREIGN_TYPES: Readonly<Record<string, string>> = {
  ...{ TEXT: 'STRING', LONGTEXT: 'STRING', VARCHAR2: 'VARCHAR', JSON: 'STRING', JSONB: 'STRING', UUID: 'STRING' },
  ...{
    DATETIME: 'TIMESTAMP',
    TIMESTAMPTZ: 'TIMESTAMP_LTZ',
    LONG: 'BIGINT',
    INT8: 'BIGINT',
    INT4: 'INT',
    SERIAL: 'INT',
  },
  ...{ BOOL: 'BOOLEAN', BLOB: 'BYTES', BYTEA: 'BYTES', NUMBER: 'DECIMAL', STRUCT: 'ROW' },
};

function bounded(c: Cursor, what: string, min: number, max: number): number {
  const span = c.spanOf(c.token);
  const value = c.integer(what);
  if (value < min || value > max) c.refuse(`The ${what} must be between ${min} and ${max}.`, span);
  return value;
}

function parameter(c: Cursor, what: string, min: number, max: number): number | undefined {
  if (!c.accept('(')) return undefined;
  const value = bounded(c, what, min, max);
  c.expect(')');
  return value;
}

const length = (c: Cursor): number | undefined => parameter(c, 'length', 1, MAX_LENGTH);
const precision = (c: Cursor): number | undefined => parameter(c, 'precision', 0, 9);

/** Text is always Unicode, so the CHARACTER SET that Flink writes into generated SQL changes nothing. */
function textLength(c: Cursor): number | undefined {
  const characters = length(c);
  if (c.accept('CHARACTER', 'SET')) c.anyName('a character set');
  return characters;
}

const varchar = (c: Cursor): SqlType => Types.varchar(textLength(c) ?? MAX_LENGTH);
const varbinary = (c: Cursor): SqlType => Types.varbinary(length(c) ?? MAX_LENGTH);
const char = (c: Cursor): SqlType => (c.accept('VARYING') ? varchar(c) : Types.char(textLength(c)));

function decimal(c: Cursor): SqlType {
  if (!c.accept('(')) return Types.decimal();
  const digits = bounded(c, 'precision of a DECIMAL', 1, MAX_DECIMAL_PRECISION);
  const scale = c.accept(',') ? bounded(c, 'scale of this DECIMAL', 0, digits) : 0;
  c.expect(')');
  return Types.decimal(digits, scale);
}

function timestamp(c: Cursor): SqlType {
  const digits = precision(c);
  if (c.at('WITH', 'TIME')) c.unsupported('TIMESTAMP WITH TIME ZONE', 'Use TIMESTAMP_LTZ.');
  if (c.accept('WITH', 'LOCAL', 'TIME', 'ZONE')) return Types.timestampLtz(digits);
  c.accept('WITHOUT', 'TIME', 'ZONE');
  return Types.timestamp(digits);
}

function angled<T>(c: Cursor, inside: () => T): T {
  c.expect('<');
  const result = inside();
  c.expect('>');
  return result;
}

function fields(c: Cursor): Field[] {
  const seen = new Set<string>();
  return c.list(() => {
    const { text: name, span } = c.anyName('a field name');
    if (seen.has(name)) c.refuse(`The field '${name}' is declared twice.`, span);
    seen.add(name);
    const type = dataType(c);
    if (c.accept('COMMENT') || c.token.kind === 'string') c.string();
    return { name, type };
  });
}

function row(c: Cursor): SqlType {
  if (c.accept('<>')) return Types.row([]);
  if (!c.accept('(')) return Types.row(angled(c, () => fields(c)));
  const type = Types.row(fields(c));
  c.closeList(')');
  return type;
}

const TYPES: Readonly<Record<string, SqlType | ((c: Cursor) => SqlType)>> = {
  ...{ BOOLEAN: Types.BOOLEAN, TINYINT: Types.TINYINT, SMALLINT: Types.SMALLINT, INT: Types.INT, INTEGER: Types.INT },
  ...{ BIGINT: Types.BIGINT, FLOAT: Types.FLOAT, REAL: Types.FLOAT, DATE: Types.DATE },
  ...{ STRING: Types.STRING, BYTES: Types.BYTES, VARIANT: Types.VARIANT },
  ...{ DECIMAL: decimal, DEC: decimal, NUMERIC: decimal, CHAR: char, CHARACTER: char, VARCHAR: varchar },
  VARBINARY: varbinary,
  TIMESTAMP: timestamp,
  ROW: row,
  DOUBLE: (c) => {
    c.accept('PRECISION');
    return Types.DOUBLE;
  },
  BINARY: (c) => (c.accept('VARYING') ? varbinary(c) : Types.binary(length(c))),
  TIME: (c) => {
    const type = Types.time(precision(c));
    c.accept('WITHOUT', 'TIME', 'ZONE');
    return type;
  },
  TIMESTAMP_LTZ: (c) => Types.timestampLtz(precision(c)),
  INTERVAL: (c) => intervalQualifier(c).type,
  ARRAY: (c) => Types.array(angled(c, () => dataType(c))),
  MULTISET: (c) => Types.multiset(angled(c, () => dataType(c))),
  MAP: (c) =>
    angled(c, () => {
      const key = dataType(c);
      c.expect(',');
      return Types.map(key, dataType(c));
    }),
  STRUCTURED: (c) =>
    angled(c, () => {
      const className = c.string('a class name in single quotes').text;
      return { kind: 'ROW', nullable: true, className, fields: c.accept(',') ? fields(c) : [] };
    }),
};

function unknownType(c: Cursor): never {
  const { kind, key, text } = c.token;
  if (kind !== 'word') c.fail('a type');
  if (key === 'RAW') c.unsupported('The RAW type, which holds a Java object,', 'Use BYTES.');
  const remedy = FOREIGN_TYPES[key] ? `Use ${FOREIGN_TYPES[key]}.` : didYouMean(key, Object.keys(TYPES));
  return c.refuse(`Unknown type '${text}'.`, undefined, remedy);
}

function withNullClause(c: Cursor, type: SqlType): SqlType {
  if (c.accept('NOT', 'NULL')) return notNull(type);
  if (c.peek().key !== 'ON') c.accept('NULL');
  return type;
}

export function dataType(c: Cursor): SqlType {
  return c.nested(() => {
    const entry = TYPES[c.token.key] ?? unknownType(c);
    c.next();
    let type = withNullClause(c, typeof entry === 'function' ? entry(c) : entry);
    while (c.at('ARRAY') || c.at('MULTISET')) {
      c.link();
      type = withNullClause(c, c.next().key === 'ARRAY' ? Types.array(type) : Types.multiset(type));
    }
    return type;
  });
}
