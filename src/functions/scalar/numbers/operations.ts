/** The five operators on numbers, with Flink's rules for the result's type. */
import { RecordError } from '../../../core/errors.ts';
import { wholeDigits } from '../../../types/casts/cast.ts';
import { divideTruncating, scaleOf, WRAP } from '../../../types/casts/numbers.ts';
import { commonNumber } from '../../../types/coercion.ts';
import { divideRounding, fitsPrecision, rescale } from '../../../types/decimal.ts';
import { add, type Exact, exact, multiply, subtract, wrapLong } from '../../../types/exact.ts';
import {
  type IntegerKind,
  isFloating,
  isInteger,
  MAX_DECIMAL_PRECISION,
  notNull,
  type SqlType,
  Types,
} from '../../../types/sql-type.ts';
import type { ScalarBody } from '../../declare.ts';

export type Operator = '+' | '-' | '*' | '/' | '%';
type Operation<T> = (a: T, b: T) => T;

export function nonZero(divisor: Exact): Exact {
  if (divisor !== 0) return divisor;
  throw new RecordError('division by zero', { remedy: 'Divide by NULLIF(divisor, 0) to get NULL for such rows.' });
}

function remainder(a: Exact, b: Exact): Exact {
  nonZero(b);
  return typeof a === 'number' && typeof b === 'number' ? (a % b) + 0 : exact(BigInt(a) % BigInt(b));
}

const ON_DOUBLES: Readonly<Record<Exclude<Operator, '%'>, Operation<number>>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
};

const ON_INTS: Readonly<Record<Operator, Operation<number>>> = {
  '+': (a, b) => (a + b) | 0,
  '-': (a, b) => (a - b) | 0,
  '*': Math.imul,
  '/': (a, b) => (a / (nonZero(b) as number)) | 0,
  '%': (a, b) => (a % (nonZero(b) as number)) | 0,
};

const ON_LONGS: Readonly<Record<Operator, Operation<Exact>>> = {
  '+': (a, b) => wrapLong(add(a, b)),
  '-': (a, b) => wrapLong(subtract(a, b)),
  '*': (a, b) => wrapLong(multiply(a, b)),
  '/': (a, b) => wrapLong(divideTruncating(a, nonZero(b))),
  '%': remainder,
};

function integerOperation(operator: Operator, kind: IntegerKind): Operation<Exact> {
  if (kind === 'BIGINT') return ON_LONGS[operator];
  const operation = ON_INTS[operator] as Operation<Exact>;
  const wrap = WRAP[kind];
  return kind === 'INT' ? operation : (a, b) => wrap(operation(a, b));
}

/** Past 38 digits the whole part is kept, and the scale gives way down to six. */
function decimalType(whole: number, scale: number): SqlType {
  if (whole + scale <= MAX_DECIMAL_PRECISION) return Types.decimal(whole + scale, scale);
  return Types.decimal(MAX_DECIMAL_PRECISION, Math.max(MAX_DECIMAL_PRECISION - whole, Math.min(scale, 6)));
}

function decimalResult(operator: Operator, a: SqlType, b: SqlType): SqlType {
  const [wholeA, wholeB, scaleA, scaleB] = [wholeDigits(a), wholeDigits(b), scaleOf(a), scaleOf(b)];
  if (operator === '*') return decimalType(wholeA + wholeB + 1, scaleA + scaleB);
  if (operator === '/') return decimalType(wholeA + scaleB, Math.max(6, scaleA + wholeB + scaleB + 1));
  if (operator !== '%') return decimalType(Math.max(wholeA, wholeB) + 1, Math.max(scaleA, scaleB));
  return scaleA + scaleB === 0 ? b : decimalType(Math.min(wholeA, wholeB), Math.max(scaleA, scaleB));
}

function decimalOperation(operator: Operator, scaleA: number, scaleB: number, scale: number): Operation<Exact> {
  if (operator === '*') return (a, b) => rescale(multiply(a, b), scaleA + scaleB, scale);
  if (operator === '/') {
    const shift = scale + scaleB - scaleA;
    return (a, b) => divideRounding(rescale(a, 0, Math.max(shift, 0)), rescale(nonZero(b), 0, Math.max(-shift, 0)));
  }
  const operation = { '+': add, '-': subtract, '%': remainder }[operator];
  const common = Math.max(scaleA, scaleB);
  return (a, b) => rescale(operation(rescale(a, scaleA, common), rescale(b, scaleB, common)), common, scale);
}

export function numberArithmetic(operator: Operator, a: SqlType, b: SqlType): ScalarBody | undefined {
  // To Flink's planner FLOAT and DOUBLE are equally precise, so the left one's type wins.
  const common = notNull(isFloating(a) && isFloating(b) ? a : commonNumber(a, b));
  if (isFloating(common)) {
    if (operator === '%') return undefined;
    const operation = ON_DOUBLES[operator];
    const evaluate: Operation<number> = common.kind === 'DOUBLE' ? operation : (x, y) => Math.fround(operation(x, y));
    return { type: common, argumentTypes: [common, common], evaluate };
  }
  if (isInteger(common)) {
    const evaluate = integerOperation(operator, common.kind);
    return { type: operator === '%' ? notNull(b) : common, evaluate };
  }
  const type = notNull(decimalResult(operator, a, b));
  const precision = wholeDigits(type) + scaleOf(type);
  const operation = decimalOperation(operator, scaleOf(a), scaleOf(b), scaleOf(type));
  const evaluate = (x: Exact, y: Exact): Exact | null => {
    const result = operation(x, y);
    return fitsPrecision(result, precision) ? result : null;
  };
  return { type, evaluate };
}

export function negation(type: SqlType): (value: Exact) => Exact {
  if (isFloating(type)) return (value) => -value;
  const wrap = isInteger(type) ? WRAP[type.kind] : undefined;
  return (value) => (wrap ? wrap(subtract(0, value)) : subtract(0, value));
}
