import type { Row, Value } from '../../core/changes.ts';
import { RecordError } from '../../core/errors.ts';
import { decimalToDouble, divideTruncating, numberCaster, scaleOf } from '../../types/casts/numbers.ts';
import { divideRounding, rescale } from '../../types/decimal.ts';
import { type Exact, multiply, subtract } from '../../types/exact.ts';
import type { AggregateFunction, BoundAggregate } from '../../types/function-contract.ts';
import {
  isFloating,
  isNumeric,
  MAX_DECIMAL_PRECISION,
  type SqlType,
  Types,
  withNullability,
} from '../../types/sql-type.ts';
import { aggregate } from '../declare.ts';
import { ANY, DOUBLE, INTEGER, NUMBER, optional } from '../parameters.ts';
import { adder } from './basic.ts';

type Moments = [count: number, sum: Exact, squares: Exact];

/** Each step is rounded as Flink rounds it, so the variance of integers is an integer. */
function variance([count, sum, squares]: Moments, divisor: number, input: SqlType, scale: number): Exact {
  if (isFloating(input)) {
    const round = input.kind === 'FLOAT' ? Math.fround : Number;
    return Math.max(0, round(Number(squares) - round(round(Number(sum) * Number(sum)) / count)) / divisor);
  }
  const divide = input.kind === 'DECIMAL' ? divideRounding : divideTruncating;
  const [squared, working] = [2 * scaleOf(input), Math.max(scale, 2 * scaleOf(input))];
  const spread = subtract(
    rescale(squares, squared, working),
    divide(rescale(multiply(sum, sum), squared, working), count),
  );
  return divide(spread, rescale(divisor, scale, working));
}

function dispersion(input: SqlType, isSample: boolean, isRoot: boolean): BoundAggregate<Moments> {
  const type =
    input.kind === 'DECIMAL'
      ? Types.decimal(MAX_DECIMAL_PRECISION, Math.max(6, input.scale))
      : withNullability(input, true);
  const plus = adder(input);
  const times = isFloating(input) ? (a: Exact, b: Exact): Exact => plus(Number(a) * Number(b), 0) : multiply;
  const merge = (a: Moments, b: Moments): Moments =>
    a[0] + b[0] === 0 ? [0, 0, 0] : [a[0] + b[0], plus(a[1], b[1]), plus(a[2], b[2])];
  const step =
    (sign: number) =>
    (moments: Moments, args: Row): Moments => {
      if (args[0] === null) return moments;
      const signed = times(args[0] as Exact, sign);
      return merge(moments, [sign, signed, times(signed, args[0] as Exact)]);
    };
  const [fromDouble, narrow] = [numberCaster(Types.DOUBLE, type), numberCaster(type, type)];
  const scale = scaleOf(type);
  const result = (moments: Moments): Value => {
    const divisor = moments[0] - Number(isSample);
    if (divisor <= 0) return null;
    const value = variance(moments, divisor, input, scale);
    return isRoot ? fromDouble(Math.sqrt(decimalToDouble(value, scale))) : narrow(value);
  };
  return { type, create: () => [0, 0, 0], add: step(1), retract: step(-1), merge, result };
}

function statistic(name: string, aliases: string[], description: string, printed: string): AggregateFunction {
  return aggregate({
    syntax: `${name}(number)`,
    aliases,
    description,
    example: [`${name}(n)`, printed],
    takes: [NUMBER],
    bind: ([{ type }]) => dispersion(type, name.endsWith('SAMP'), name.startsWith('STDDEV')),
  });
}

interface Frequencies {
  fraction: Value;
  readonly counts: Map<number, number>;
}

function tally({ counts }: Frequencies, value: number, change: number): void {
  const count = (counts.get(value) ?? 0) + change;
  if (count === 0) counts.delete(value);
  else counts.set(value, count);
}

function percentiles({ counts }: Frequencies, fractions: readonly number[]): number[] {
  const sorted = [...counts].sort(([a], [b]) => a - b);
  const total = sorted.reduce((sum, [, count]) => sum + count, 0);
  const valueAt = (rank: number): number => {
    let passed = 0;
    for (const [value, count] of sorted) {
      passed += count;
      if (passed > rank) return value;
    }
    return Number.NaN;
  };
  return fractions.map((fraction) => {
    const position = fraction * (total - 1);
    const [low, high] = [Math.floor(position), Math.ceil(position)];
    return valueAt(low) === valueAt(high)
      ? valueAt(low)
      : (high - position) * valueAt(low) + (position - low) * valueAt(high);
  });
}

const percentile = aggregate<Frequencies>({
  syntax: 'PERCENTILE(number, fraction [, frequency])',
  description: 'The exact percentile, interpolated. An array of fractions gives an array.',
  example: ['PERCENTILE(n, 0.75)', '4.0'],
  takes: [DOUBLE, ANY, optional(INTEGER)],
  bind: ([, { type: given }]) => {
    if (!isNumeric(given.kind === 'ARRAY' ? given.element : given)) return undefined;
    const type = given.kind === 'ARRAY' ? Types.array(Types.DOUBLE) : Types.DOUBLE;
    const step =
      (sign: number) =>
      (frequencies: Frequencies, [value, fraction, frequency = 1]: Row): Frequencies => {
        const isValid = (one: Value): boolean => typeof one === 'number' && one >= 0 && one <= 1;
        if (!(Array.isArray(fraction) ? fraction.every(isValid) : isValid(fraction)))
          throw new RecordError('The fraction of PERCENTILE must be from 0 to 1.');
        frequencies.fraction = fraction;
        if (value !== null && Number(frequency) > 0) tally(frequencies, value as number, sign * Number(frequency));
        return frequencies;
      };
    return {
      type,
      argumentTypes: [Types.DOUBLE, type],
      add: step(1),
      retract: step(-1),
      create: () => ({ fraction: null, counts: new Map() }),
      merge: (frequencies, other) => {
        frequencies.fraction ??= other.fraction;
        for (const [value, count] of other.counts) tally(frequencies, value, count);
        return frequencies;
      },
      result: (frequencies) => {
        const { fraction, counts } = frequencies;
        if (counts.size === 0) return null;
        return Array.isArray(fraction)
          ? percentiles(frequencies, fraction)
          : percentiles(frequencies, [fraction as number])[0];
      },
    };
  },
});

export const statisticalAggregates: readonly AggregateFunction[] = [
  statistic('VAR_POP', [], 'The variance of the population, in the type of the argument.', '4'),
  statistic('VAR_SAMP', ['VARIANCE'], 'The variance of the sample.', '7'),
  statistic('STDDEV_POP', [], 'The standard deviation of the population.', '2'),
  statistic('STDDEV_SAMP', ['STDDEV'], 'The standard deviation of the sample.', '2'),
  percentile,
];
