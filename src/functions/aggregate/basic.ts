import type { Row, Value } from '../../core/changes.ts';
import { divideTruncating, WRAP } from '../../types/casts/numbers.ts';
import { comparator } from '../../types/compare.ts';
import { divideRounding, fitsPrecision, rescale } from '../../types/decimal.ts';
import { add, type Exact } from '../../types/exact.ts';
import type { AggregateFunction, BoundAggregate } from '../../types/function-contract.ts';
import {
  isFloating,
  isInteger,
  MAX_DECIMAL_PRECISION,
  notNull,
  type SqlType,
  Types,
  withNullability,
} from '../../types/sql-type.ts';
import { aggregate } from '../declare.ts';
import { ANY, many, NUMBER, Strict } from '../parameters.ts';

/** Exact sums grow without bound and are wrapped only when read, so that retraction undoes an overflow. */
type Total = [sum: Exact, count: number];

export function adder({ kind }: SqlType): (a: Exact, b: Exact) => Exact {
  if (kind === 'FLOAT') return (a, b) => Math.fround((a as number) + (b as number));
  return kind === 'DOUBLE' ? (a, b) => (a as number) + (b as number) : add;
}

function totalling(input: SqlType, type: SqlType, result: (total: Total) => Value): BoundAggregate<Total> {
  const floating = isFloating(input);
  const plus = adder(input);
  return {
    type,
    create: () => [0, 0],
    add: (total, args) => {
      if (args[0] === null) return total;
      total[0] = plus(total[0], args[0] as Exact);
      total[1]++;
      return total;
    },
    retract: (total, args) => {
      if (args[0] === null) return total;
      total[0] = --total[1] === 0 && floating ? 0 : plus(total[0], -(args[0] as Exact));
      return total;
    },
    merge: (total, other) => [plus(total[0], other[0]), total[1] + other[1]],
    result,
  };
}

/** Puts a total in its type: integers wrap, and a DECIMAL that overflows is NULL. */
function narrowing(type: SqlType): (value: Exact) => Value {
  if (isInteger(type)) return WRAP[type.kind];
  if (type.kind === 'DECIMAL') return (value) => (fitsPrecision(value, type.precision) ? value : null);
  return type.kind === 'FLOAT' ? (value) => Math.fround(value as number) : (value) => value;
}

function sum(input: SqlType, whenEmpty: Value): BoundAggregate<Total> {
  const type =
    input.kind === 'DECIMAL' ? Types.decimal(MAX_DECIMAL_PRECISION, input.scale) : withNullability(input, true);
  const narrow = narrowing(type);
  return totalling(input, whenEmpty === null ? type : notNull(type), (total) =>
    total[1] === 0 ? whenEmpty : narrow(total[0]),
  );
}

function average(input: SqlType): BoundAggregate<Total> {
  const scale = input.kind === 'DECIMAL' ? Math.max(6, input.scale) : 0;
  const type = input.kind === 'DECIMAL' ? Types.decimal(MAX_DECIMAL_PRECISION, scale) : withNullability(input, true);
  const narrow = narrowing(type);
  const mean = ([total, count]: Total): Exact => {
    if (input.kind === 'DECIMAL') return divideRounding(rescale(total, input.scale, scale), count);
    if (isFloating(input)) return (total as number) / count;
    return divideTruncating(total, count);
  };
  return totalling(isFloating(input) ? Types.DOUBLE : input, type, (total) =>
    total[1] === 0 ? null : narrow(mean(total)),
  );
}

function extreme(name: 'MIN' | 'MAX', which: 'least' | 'greatest', printed: string): AggregateFunction {
  return aggregate<Value>({
    syntax: `${name}(value)`,
    description: `The ${which} value that is not NULL.`,
    example: [`${name}(n)`, printed],
    takes: [ANY],
    bind: ([{ type }]) => {
      if (type.kind === 'MAP' || type.kind === 'MULTISET') return undefined;
      const compare = comparator(type);
      const sign = which === 'least' ? -1 : 1;
      const merge = (best: Value, value: Value): Value =>
        value !== null && (best === null || sign * compare(value, best) > 0) ? value : best;
      return {
        type: withNullability(type, true),
        extreme: which,
        create: () => null,
        add: (best, args) => merge(best, args[0]),
        merge,
        result: (best) => best,
      };
    },
  });
}

const counted = (args: Row): number => (args.includes(null) ? 0 : 1);

const COUNTING: BoundAggregate<number> = {
  type: Strict.BIGINT,
  create: () => 0,
  add: (count, args) => count + counted(args),
  retract: (count, args) => count - counted(args),
  merge: (count, other) => count + other,
  result: (count) => count,
};

/** The examples of aggregates run over the rows (n, s): (1, 'a'), (2, 'b') and (6, 'b'). */
export const basicAggregates: readonly AggregateFunction[] = [
  aggregate<number>({
    syntax: 'COUNT(* | value, ...)',
    description: 'The number of rows, or of those in which no argument is NULL.',
    example: ['COUNT(*)', '3'],
    takes: [many(ANY)],
    bind: () => COUNTING,
  }),
  aggregate<number>({
    syntax: 'APPROX_COUNT_DISTINCT(value)',
    description: 'The same as COUNT(DISTINCT value), and as exact.',
    example: ['APPROX_COUNT_DISTINCT(n)', '3'],
    takes: [ANY],
    isDistinct: true,
    bind: () => COUNTING,
  }),
  aggregate({
    syntax: 'SUM(number)',
    description: 'The sum, in the type of the argument. A DECIMAL widens to 38 digits.',
    example: ['SUM(n)', '9'],
    takes: [NUMBER],
    bind: ([{ type }]) => sum(type, null),
  }),
  aggregate({
    syntax: 'SUM0(number)',
    aliases: ['$SUM0'],
    description: 'Like SUM, but 0 where there are no values.',
    example: ['SUM0(n)', '9'],
    takes: [NUMBER],
    bind: ([{ type }]) => sum(type, 0),
  }),
  aggregate({
    syntax: 'AVG(number)',
    description: 'The mean. That of integers drops its fraction.',
    example: ['AVG(n)', '3'],
    takes: [NUMBER],
    bind: ([{ type }]) => average(type),
  }),
  extreme('MIN', 'least', '1'),
  extreme('MAX', 'greatest', '6'),
];
