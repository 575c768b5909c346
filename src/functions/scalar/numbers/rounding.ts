import { decimalToDouble, divideTruncating, scaleOf, WRAP } from '../../../types/casts/numbers.ts';
import { divideRounding, fitsPrecision, rescale } from '../../../types/decimal.ts';
import { add, type Exact, exactFromDigits, multiply, powerOfTen } from '../../../types/exact.ts';
import type { Argument, ScalarFunction } from '../../../types/function-contract.ts';
import { isFloating, isInteger, MAX_DECIMAL_PRECISION, notNull, type SqlType, Types } from '../../../types/sql-type.ts';
import { type ScalarBody, scalar } from '../../declare.ts';
import { ANY, INT, NUMBER, optional } from '../../parameters.ts';
import { roundTime } from '../temporal/rounding.ts';

type Divide = (dividend: Exact, divisor: Exact) => Exact;

/** Keeps `places` digits after the point, and gives the result at the scale `to`. */
function roundExact(value: Exact, scale: number, places: number, to: number, divide: Divide): Exact {
  if (places >= scale) return rescale(value, scale, to);
  const kept = Math.max(places, -400);
  return rescale(divide(value, powerOfTen(scale - kept)), kept, to);
}

/** Rounds the shortest decimal digits of the double, as Java does, so that 2.675 gives 2.68. */
export function roundDouble(
  value: number,
  places: number,
  divide: Divide = divideRounding,
): [unscaled: Exact, scale: number] {
  const [mantissa, exponent] = value.toExponential().split('e');
  const [whole, fraction = ''] = mantissa.split('.');
  const scale = fraction.length - Number(exponent);
  const to = Math.max(0, Math.min(places, scale));
  return [roundExact(exactFromDigits(whole + fraction), scale, places, to, divide), to];
}

function roundedDecimal({ precision, scale }: { precision: number; scale: number }, places: number): SqlType {
  if (places >= scale) return Types.decimal(precision, scale);
  const kept = Math.max(places, 0);
  return Types.decimal(Math.min(MAX_DECIMAL_PRECISION, precision - scale + kept + 1), kept);
}

function rounding([{ type }, digits]: readonly Argument[], divide: Divide): ScalarBody {
  if (isInteger(type))
    return {
      type: notNull(type),
      evaluate: (value: Exact, places = 0) => WRAP[type.kind](roundExact(value, 0, places, 0, divide)),
    };
  if (type.kind !== 'DECIMAL') {
    const evaluate = (value: number, places = 0): number => {
      const rounded = Number.isFinite(value) ? decimalToDouble(...roundDouble(value, places, divide)) : value;
      return type.kind === 'FLOAT' ? Math.fround(rounded) : rounded;
    };
    return { type: notNull(type), evaluate };
  }
  const result = roundedDecimal(type, digits ? Number(digits.constant ?? type.scale) : 0);
  const evaluate = (value: Exact, places = 0): Exact | null => {
    const rounded = roundExact(value, type.scale, places, scaleOf(result), divide);
    return fitsPrecision(rounded, MAX_DECIMAL_PRECISION) ? rounded : null;
  };
  return { type: notNull(result), evaluate };
}

function toWhole(type: SqlType, direction: 1 | -1): ScalarBody {
  if (isFloating(type)) return { type: notNull(type), evaluate: direction > 0 ? Math.ceil : Math.floor };
  const unit = powerOfTen(scaleOf(type));
  const evaluate = (value: Exact): Exact => {
    const whole = divideTruncating(value, unit);
    return multiply(whole, unit) !== value && value > 0 === direction > 0 ? add(whole, direction) : whole;
  };
  return { type: notNull(type.kind === 'DECIMAL' ? Types.decimal(type.precision, 0) : type), evaluate };
}

function floorOrCeil(name: string, direction: 1 | -1, printed: string): ScalarFunction {
  return scalar({
    syntax: `${name}(number) or ${name}(time TO unit)`,
    aliases: direction > 0 ? ['CEILING'] : [],
    description: `Rounds ${direction > 0 ? 'up' : 'down'} to a whole number, or to the start of a unit of time. Weeks start on Sunday.`,
    example: [`${name}(DATE '2024-02-15' TO MONTH)`, printed],
    takes: [ANY, optional(ANY)],
    bind: ([{ type }, unit], { timeZone }) => {
      if (unit) return unit.keyword ? roundTime(type, String(unit.constant), direction, timeZone) : undefined;
      return NUMBER.accepts(type) ? toWhole(type, direction) : undefined;
    },
  });
}

export const roundingFunctions: readonly ScalarFunction[] = [
  scalar({
    syntax: 'ROUND(number [, places])',
    description: 'Rounds half away from zero. Negative places round to tens, hundreds and so on.',
    example: ['ROUND(2.345, 2)', '2.35'],
    takes: [NUMBER, optional(INT)],
    bind: (args) => rounding(args, divideRounding),
  }),
  scalar({
    syntax: 'TRUNCATE(number [, places])',
    description: 'Drops the digits after that many places.',
    example: ['TRUNCATE(2.349, 2)', '2.34'],
    takes: [NUMBER, optional(INT)],
    bind: (args) => rounding(args, divideTruncating),
  }),
  floorOrCeil('FLOOR', -1, '2024-02-01'),
  floorOrCeil('CEIL', 1, '2024-03-01'),
];
