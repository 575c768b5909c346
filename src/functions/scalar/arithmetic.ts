import type { Exact } from '../../types/exact.ts';
import type { Argument, FunctionEnvironment, ScalarFunction } from '../../types/function-contract.ts';
import { isDateTime, isInterval, isNumeric, notNull, type SqlType, Types } from '../../types/sql-type.ts';
import { type ScalarBody, scalar } from '../declare.ts';
import { ANY, NUMBER, optional } from '../parameters.ts';
import { negation, nonZero, numberArithmetic, type Operator } from './numbers/operations.ts';
import { shifter, unitOf } from './temporal/shifting.ts';

function scaledInterval(operator: Operator, a: SqlType, b: SqlType): ScalarBody | undefined {
  if (operator === '*' && isNumeric(a) && isInterval(b))
    return {
      type: notNull(b),
      argumentTypes: [Types.DOUBLE],
      evaluate: (n: number, size: number) => Math.trunc(n * size) + 0,
    };
  if (!isInterval(a) || !isNumeric(b) || (operator !== '*' && operator !== '/')) return undefined;
  const evaluate = (size: number, n: number): number =>
    Math.trunc(operator === '*' ? size * n : size / Number(nonZero(n))) + 0;
  return { type: notNull(a), argumentTypes: [undefined, Types.DOUBLE], evaluate };
}

/** A TIMESTAMP(0) plus half a second keeps the half. */
function shifted(type: SqlType, interval: Argument): SqlType {
  const hasFraction = typeof interval.constant === 'number' && interval.constant % 1000 !== 0;
  const widens = hasFraction && unitOf(interval.type) === 'millis' && 'precision' in type && type.precision < 3;
  return notNull(widens ? { ...type, precision: 3 } : type);
}

function binary(
  operator: Operator,
  args: readonly Argument[],
  { timeZone }: FunctionEnvironment,
): ScalarBody | undefined {
  const [a, b] = args.map(({ type }, i) =>
    type.kind === 'NULL' && isNumeric(args[1 - i].type) ? args[1 - i].type : type,
  );
  if (isNumeric(a) && isNumeric(b)) return numberArithmetic(operator, a, b);
  if (operator !== '+' && operator !== '-') return scaledInterval(operator, a, b);
  const sign = operator === '+' ? 1 : -1;
  if (isInterval(a) && a.kind === b.kind) return { type: notNull(a), evaluate: (x: number, y: number) => x + sign * y };
  if (isDateTime(a) && isInterval(b)) {
    const shift = shifter(a, unitOf(b), timeZone);
    return { type: shifted(a, args[1]), evaluate: (value: Exact, amount: number) => shift(value, sign * amount) };
  }
  if (operator === '-' || !isInterval(a) || !isDateTime(b)) return undefined;
  const shift = shifter(b, unitOf(a), timeZone);
  return { type: shifted(b, args[0]), evaluate: (amount: number, value: Exact) => shift(value, amount) };
}

function unary(operator: Operator, type: SqlType): ScalarBody | undefined {
  if (!isNumeric(type) && !isInterval(type)) return undefined;
  return { type: notNull(type), evaluate: operator === '-' ? negation(type) : (value: Exact) => value };
}

function arithmetic(name: Operator, description: string, example: [string, string]): ScalarFunction {
  return scalar({
    name,
    syntax: `a ${name} b`,
    description,
    example,
    takes: [ANY, optional(ANY)],
    bind: (args, environment) => (args.length === 1 ? unary(name, args[0].type) : binary(name, args, environment)),
  });
}

export const arithmeticFunctions: readonly ScalarFunction[] = [
  arithmetic(
    '+',
    'Adds numbers or intervals, or an interval to a time. Integers wrap; a DECIMAL that overflows is NULL.',
    ['1 + 2.5', '3.5'],
  ),
  arithmetic('-', 'Subtracts or negates. Between two times, use TIMESTAMPDIFF.', [
    "DATE '2024-03-31' - INTERVAL '1' MONTH",
    '2024-02-29',
  ]),
  arithmetic('*', 'Multiplies numbers, or an interval by a number.', ['1.10 * 1.10', '1.2100']),
  arithmetic('/', 'Divides. Between integers it drops the fraction.', ['7 / 2', '3']),
  arithmetic('%', 'The remainder of integers or decimals, with the sign of a.', ['-7 % 2', '-1']),
  scalar({
    syntax: 'MOD(a, b)',
    description: 'The same as a % b.',
    example: ['MOD(7, 4)', '3'],
    takes: [NUMBER, NUMBER],
    bind: ([a, b]) => numberArithmetic('%', a.type, b.type),
  }),
];
