/** Where Flink converts a type without being asked. */
import { partsOf, wholeDigits } from './casts/cast.ts';
import { scaleOf } from './casts/numbers.ts';
import {
  isBinary,
  isFloating,
  isInteger,
  isNumeric,
  isText,
  isTimestamp,
  isVariant,
  MAX_DECIMAL_PRECISION,
  type SqlType,
  Types,
  typeText,
  withNullability,
} from './sql-type.ts';

/** Whether the types differ at most in being nullable themselves. */
export function sameType(a: SqlType, b: SqlType): boolean {
  return a.kind === b.kind && typeText(withNullability(a, true)) === typeText(withNullability(b, true));
}

export function commonNumber(a: SqlType, b: SqlType, maxPrecision = MAX_DECIMAL_PRECISION): SqlType {
  if (isInteger(a) && isInteger(b)) return wholeDigits(a) >= wholeDigits(b) ? a : b;
  if (isFloating(a) || isFloating(b))
    return [a, b].every((type) => type.kind === 'FLOAT' || isInteger(type)) ? Types.FLOAT : Types.DOUBLE;
  const whole = Math.max(wholeDigits(a), wholeDigits(b));
  const scale = Math.min(Math.max(scaleOf(a), scaleOf(b)), maxPrecision - whole);
  return Types.decimal(whole + scale, scale);
}

function commonNested(a: SqlType, b: SqlType): SqlType | undefined {
  const [left, right] = [partsOf(a), partsOf(b)];
  const parts = left.length === right.length ? left.flatMap((part, i) => commonType([part, right[i]]) ?? []) : [];
  if (parts.length < Math.max(left.length, right.length)) return undefined;
  if (a.kind === 'ROW') return { ...a, fields: a.fields.map(({ name }, i) => ({ name, type: parts[i] })) };
  if (a.kind === 'MAP') return Types.map(parts[0], parts[1]);
  return 'element' in a ? { ...a, element: parts[0] } : a;
}

function commonShape(a: SqlType, b: SqlType): SqlType | undefined {
  if (a.kind === 'NULL' || b.kind === 'NULL') return a.kind === 'NULL' ? b : a;
  if (isNumeric(a) && isNumeric(b)) return commonNumber(a, b);
  if (isVariant(a) || isVariant(b)) return isVariant(a) && isVariant(b) ? a : undefined;
  if ((isText(a) && isText(b)) || (isBinary(a) && isBinary(b))) {
    if (a.kind === b.kind && a.length === b.length) return a;
    return (isText(a) ? Types.varchar : Types.varbinary)(Math.max(a.length, b.length));
  }
  if (isTimestamp(a) && isTimestamp(b)) return { ...b, precision: Math.max(a.precision, b.precision) };
  if (a.kind === 'TIME' && b.kind === 'TIME') return a.precision >= b.precision ? a : b;
  return a.kind === b.kind ? commonNested(a, b) : undefined;
}

/** The type of a CASE, a UNION or a VALUES column over these; undefined where they have none. */
export function commonType(types: readonly SqlType[]): SqlType | undefined {
  let common: SqlType | undefined = types[0];
  for (let i = 1; i < types.length && common; i++) common = commonShape(common, types[i]);
  const nullable = types.some((type) => type.nullable);
  return common && withNullability(common, nullable);
}

/** The type in which two values compare without loss. Unlike in a CASE, text is read as the other side's type. */
export function comparisonType(a: SqlType, b: SqlType): SqlType | undefined {
  if (isNumeric(a) && isNumeric(b)) return commonNumber(a, b, Infinity);
  if (a.kind === 'TIMESTAMP_LTZ' && b.kind === 'TIMESTAMP') return commonType([b, a]);
  if (isTimestamp(a) && b.kind === 'DATE') return a;
  if (a.kind === 'DATE' && isTimestamp(b)) return b;
  if (isText(a) === isText(b) || a.kind === 'NULL' || b.kind === 'NULL') return commonType([a, b]);
  const other = isText(a) ? b : a;
  return partsOf(other).length > 0 ? undefined : other;
}

/** Whether INSERT may put a value of one type in a column of the other. Nullability is checked row by row. */
export function isAssignable(from: SqlType, to: SqlType): boolean {
  if (from.kind === 'NULL') return true;
  if (isInteger(to)) return isInteger(from) && wholeDigits(from) <= wholeDigits(to);
  if (isNumeric(to)) return isNumeric(from) && !(to.kind === 'FLOAT' && from.kind === 'DOUBLE');
  if (to.kind === 'VARCHAR') return isText(from) && isVariant(from) === isVariant(to);
  if (to.kind === 'VARBINARY') return isBinary(from);
  if (isTimestamp(to)) return isTimestamp(from);
  if (from.kind === 'TIMESTAMP') return to.kind === 'DATE' || to.kind === 'TIME';
  const [sources, targets] = [partsOf(from), partsOf(to)];
  return (
    from.kind === to.kind &&
    sources.length === targets.length &&
    sources.every((part, i) => isAssignable(part, targets[i]))
  );
}
