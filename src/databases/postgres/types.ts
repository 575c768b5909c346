import { MAX_DECIMAL_PRECISION, type SqlType, Types } from '../../types/sql-type.ts';

/** A type modifier counts the four bytes of a length header in. */
const HEADER = 4;

const PLAIN_TYPES: ReadonlyMap<string, SqlType> = new Map(
  Object.entries({
    bool: Types.BOOLEAN,
    // GaussDB's tinyint has no sign.
    int1: Types.SMALLINT,
    int2: Types.SMALLINT,
    int4: Types.INT,
    int8: Types.BIGINT,
    oid: Types.BIGINT,
    float4: Types.FLOAT,
    float8: Types.DOUBLE,
    money: Types.decimal(19, 2),
    date: Types.DATE,
    smalldatetime: Types.timestamp(0),
    bytea: Types.BYTES,
    blob: Types.BYTES,
    raw: Types.BYTES,
  }),
);

function numericType(modifier: number): SqlType {
  if (modifier < HEADER) return Types.decimal(MAX_DECIMAL_PRECISION, 18);
  const [precision, scale] = [(modifier - HEADER) >> 16, (modifier - HEADER) & 0xffff];
  return precision <= MAX_DECIMAL_PRECISION && scale <= precision ? Types.decimal(precision, scale) : Types.STRING;
}

/** `name` is as in `pg_type`; `modifier` is -1 where the column has none. */
export function sqlTypeOf(name: string, modifier: number): SqlType {
  const precision = modifier < 0 ? 6 : modifier;
  switch (name) {
    case 'numeric':
      return numericType(modifier);
    case 'bpchar':
      return modifier > HEADER ? Types.char(modifier - HEADER) : Types.STRING;
    case 'varchar':
    case 'nvarchar2':
      return modifier > HEADER ? Types.varchar(modifier - HEADER) : Types.STRING;
    case 'time':
      return Types.time(Math.min(precision, 3));
    case 'timestamp':
      return Types.timestamp(precision);
    case 'timestamptz':
      return Types.timestampLtz(precision);
    default:
      return PLAIN_TYPES.get(name) ?? Types.STRING;
  }
}
