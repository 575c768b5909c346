import { RecordError } from '../../../core/errors.ts';
import { scaleOf } from '../../../types/casts/numbers.ts';
import { rescale } from '../../../types/decimal.ts';
import type { Exact } from '../../../types/exact.ts';
import type { Argument, ScalarFunction } from '../../../types/function-contract.ts';
import { isFloating, notNull } from '../../../types/sql-type.ts';
import { scalar } from '../../declare.ts';
import { DOUBLE, INT, NUMBER, optional, Strict } from '../../parameters.ts';
import { negation } from './operations.ts';

function real(
  syntax: string,
  description: string,
  example: [string, string],
  evaluate: (...numbers: number[]) => number,
): ScalarFunction {
  const takes = Array.from(syntax.match(/[a-z]+/g) ?? [], () => DOUBLE);
  return scalar({ syntax, description, example, takes, type: Strict.DOUBLE, evaluate });
}

/** The sequence of java.util.Random, which a seeded call must repeat. */
class JavaRandom {
  #state: bigint;

  constructor(seed: number) {
    this.#state = BigInt.asUintN(48, BigInt(seed) ^ 0x5deece66dn);
  }

  double(): number {
    return (this.#bits(26) * 2 ** 27 + this.#bits(27)) / 2 ** 53;
  }

  below(bound: number): number {
    let drawn = this.#bits(31);
    if ((bound & (bound - 1)) === 0) return Math.floor(drawn / (2 ** 31 / bound));
    while (drawn - (drawn % bound) + bound > 2 ** 31) drawn = this.#bits(31);
    return drawn % bound;
  }

  #bits(count: number): number {
    this.#state = BigInt.asUintN(48, this.#state * 0x5deece66dn + 11n);
    return Number(this.#state >> BigInt(48 - count));
  }
}

/** A constant seed starts one sequence; a seed from a column starts a new one for each row. */
function seeded({ constant }: Argument): (seed: number) => JavaRandom {
  const shared = typeof constant === 'number' ? new JavaRandom(constant) : undefined;
  return (seed) => shared ?? new JavaRandom(seed);
}

function positive(bound: number): number {
  if (bound <= 0) throw new RecordError('the bound must be positive');
  return bound;
}

export const mathFunctions: readonly ScalarFunction[] = [
  scalar({
    syntax: 'ABS(number)',
    description: 'The absolute value.',
    example: ['ABS(-1.5)', '1.5'],
    takes: [NUMBER],
    bind: ([{ type }]) => {
      const negate = negation(type);
      return {
        type: notNull(type),
        evaluate: isFloating(type) ? Math.abs : (value: Exact) => (value < 0 ? negate(value) : value),
      };
    },
  }),
  scalar({
    syntax: 'SIGN(number)',
    description: '-1, 0 or 1, in the type of the number.',
    example: ['SIGN(-7)', '-1'],
    takes: [NUMBER],
    bind: ([{ type }]) => ({
      type: notNull(type),
      evaluate: (value: Exact) => rescale(Math.sign(Number(value)), 0, scaleOf(type)),
    }),
  }),
  real('POWER(base, exponent)', 'The base raised to the exponent.', ['POWER(2, 10)', '1024.0'], Math.pow),
  real('SQRT(x)', 'The square root.', ['SQRT(9)', '3.0'], Math.sqrt),
  real('EXP(x)', 'e raised to x.', ['EXP(0)', '1.0'], Math.exp),
  real('LN(x)', 'The natural logarithm.', ['LN(1)', '0.0'], Math.log),
  real('LOG10(x)', 'The logarithm to base 10.', ['LOG10(1000)', '3.0'], Math.log10),
  real('LOG2(x)', 'The logarithm to base 2.', ['LOG2(8)', '3.0'], (x) => Math.log(x) / Math.LN2),
  scalar({
    syntax: 'LOG([base,] x)',
    description: 'The logarithm to the base, or else the natural one.',
    example: ['LOG(2, 8)', '3.0'],
    takes: [DOUBLE, optional(DOUBLE)],
    type: Strict.DOUBLE,
    evaluate: (first: number, second?: number) =>
      second === undefined ? Math.log(first) : Math.log(second) / Math.log(first),
  }),
  real('SIN(radians)', 'The sine.', ['SIN(0)', '0.0'], Math.sin),
  real('COS(radians)', 'The cosine.', ['COS(0)', '1.0'], Math.cos),
  real('TAN(radians)', 'The tangent.', ['TAN(0)', '0.0'], Math.tan),
  real('COT(radians)', 'The cotangent.', ['ROUND(COT(1), 3)', '0.642'], (x) => 1 / Math.tan(x)),
  real('ASIN(x)', 'The arc sine.', ['ASIN(0)', '0.0'], Math.asin),
  real('ACOS(x)', 'The arc cosine.', ['ACOS(1)', '0.0'], Math.acos),
  real('ATAN(x)', 'The arc tangent.', ['ATAN(0)', '0.0'], Math.atan),
  real('ATAN2(y, x)', 'The angle of the point (x, y).', ['ATAN2(0, -1)', '3.141592653589793'], Math.atan2),
  real('SINH(x)', 'The hyperbolic sine.', ['SINH(0)', '0.0'], Math.sinh),
  real('COSH(x)', 'The hyperbolic cosine.', ['COSH(0)', '1.0'], Math.cosh),
  real('TANH(x)', 'The hyperbolic tangent.', ['TANH(0)', '0.0'], Math.tanh),
  real('DEGREES(radians)', 'The angle in degrees.', ['DEGREES(PI())', '180.0'], (x) => x * (180 / Math.PI)),
  real('RADIANS(degrees)', 'The angle in radians.', ['RADIANS(180)', '3.141592653589793'], (x) => x * (Math.PI / 180)),
  real('PI()', 'The number pi.', ['PI()', '3.141592653589793'], () => Math.PI),
  real('E()', "Euler's number.", ['E()', '2.718281828459045'], () => Math.E),
  scalar({
    syntax: 'RAND([seed])',
    description: 'A random number from 0 up to 1. A seed gives the same sequence as in Flink.',
    example: ['RAND(42)', '0.7275636800328681'],
    takes: [optional(INT)],
    bind: ([seed]) => {
      const random = seed && seeded(seed);
      return {
        type: Strict.DOUBLE,
        volatile: true,
        evaluate: random ? (value: number) => random(value).double() : Math.random,
      };
    },
  }),
  scalar({
    syntax: 'RAND_INTEGER([seed,] bound)',
    description: 'A random integer from 0 up to the bound.',
    example: ['RAND_INTEGER(7, 100)', '36'],
    takes: [INT, optional(INT)],
    bind: ([first]) => {
      const random = seeded(first);
      const evaluate = (a: number, b?: number): number =>
        b === undefined ? Math.floor(Math.random() * positive(a)) : random(a).below(positive(b));
      return { type: Strict.INT, volatile: true, evaluate };
    },
  }),
];
