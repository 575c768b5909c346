import type { Row } from '../../core/changes.ts';
import { messageOf, RecordError, UsageError } from '../../core/errors.ts';
import { counted } from '../../core/units.ts';
import type { Dialect } from '../../databases/dialect.ts';
import { fromExternal } from '../../types/external.ts';
import { MAX_DECIMAL_PRECISION, type SqlType, Types } from '../../types/sql-type.ts';
import { UTC } from '../../types/time-zone.ts';

type Setter<V> = (index: number, value: V | null | undefined) => void;

/** The setters of JDBC's PreparedStatement. Indexes start at 1, and null or undefined is NULL. */
export interface JdbcStatement {
  readonly setString: Setter<string>;
  readonly setBoolean: Setter<boolean>;
  readonly setByte: Setter<number>;
  readonly setShort: Setter<number>;
  readonly setInt: Setter<number>;
  readonly setLong: Setter<number | bigint>;
  readonly setFloat: Setter<number>;
  readonly setDouble: Setter<number>;
  /** Give text, such as `'12.50'`, to keep every digit. */
  readonly setBigDecimal: Setter<string | number | bigint>;
  readonly setBytes: Setter<Uint8Array>;
  /** `2024-02-29`, or the day of a Date in UTC. */
  readonly setDate: Setter<string | Date>;
  /** `13:14:15.123` */
  readonly setTime: Setter<string>;
  /** `2024-02-29 13:14:15.123456` is a wall-clock time, and a Date is an instant. */
  readonly setTimestamp: Setter<string | Date>;
  /** Picks the setter by the value's JavaScript type. */
  readonly setObject: Setter<string | boolean | number | bigint | Uint8Array | Date>;
  setNull(index: number, sqlType?: unknown): void;
}

export type JdbcStatementBuilder<T> = (statement: JdbcStatement, record: T) => void;

function typeOfObject(value: unknown): SqlType {
  if (typeof value === 'boolean') return Types.BOOLEAN;
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return Types.BIGINT;
  if (typeof value === 'number') return Types.DOUBLE;
  if (value instanceof Date) return Types.timestampLtz(3);
  return value instanceof Uint8Array ? Types.BYTES : Types.STRING;
}

/** Of just the scale that the value is written with. */
function typeOfDecimal(value: unknown): SqlType {
  const [, fraction = '', exponent = '0'] = /(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(String(value)) ?? [];
  const scale = Math.max(0, fraction.length - Number(exponent));
  return Types.decimal(MAX_DECIMAL_PRECISION + scale, scale);
}

/** Turns each record into a row that holds the literal of each placeholder. */
export function recordBinder<T>(
  builder: JdbcStatementBuilder<T>,
  placeholders: number,
  dialect: Dialect,
): (record: T) => Row {
  const writers = new Map<string, (value: unknown) => string>();
  let literals: string[] = [];
  const writerOf = (type: SqlType): ((value: unknown) => string) => {
    const name = type.kind === 'DECIMAL' ? `DECIMAL ${type.scale}` : type.kind;
    let writer = writers.get(name);
    if (!writer) {
      const [convert, literal] = [fromExternal(type), dialect.literal(type, undefined, UTC)];
      writer = (value) => literal(convert(value));
      writers.set(name, writer);
    }
    return writer;
  };
  const setter =
    (type: SqlType | ((value: unknown) => SqlType)): Setter<unknown> =>
    (index, value) => {
      if (!Number.isInteger(index) || index < 1 || index > placeholders) {
        const message = `There is no parameter ${index}: the statement has ${counted(placeholders, 'placeholder')}.`;
        throw new UsageError(message, { remedy: 'Count them from 1.' });
      }
      try {
        const isNull = value === null || value === undefined;
        literals[index - 1] = isNull ? 'NULL' : writerOf(typeof type === 'function' ? type(value) : type)(value);
      } catch (cause) {
        throw new RecordError(`Parameter ${index} cannot be set: ${messageOf(cause)}`, { cause });
      }
    };
  const setObject = setter(typeOfObject);
  const statement: JdbcStatement = {
    setString: setter(Types.STRING),
    setBoolean: setter(Types.BOOLEAN),
    setByte: setter(Types.TINYINT),
    setShort: setter(Types.SMALLINT),
    setInt: setter(Types.INT),
    setLong: setter(Types.BIGINT),
    setFloat: setter(Types.FLOAT),
    setDouble: setter(Types.DOUBLE),
    setBigDecimal: setter(typeOfDecimal),
    setBytes: setter(Types.BYTES),
    setDate: setter(Types.DATE),
    setTime: setter(Types.time(3)),
    setTimestamp: setter((value) => (value instanceof Date ? Types.timestampLtz(3) : Types.timestamp(6))),
    setObject,
    setNull: (index) => setObject(index, null),
  };
  return (record) => {
    literals = Array(placeholders).fill('');
    builder(statement, record);
    if (!literals.includes('')) return literals;
    throw new UsageError(`The statement builder has not set parameter ${literals.indexOf('') + 1}.`, {
      remedy: 'Set every parameter before it returns; setNull gives NULL.',
    });
  };
}
