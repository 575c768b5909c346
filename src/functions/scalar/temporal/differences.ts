import { MS_PER_DAY } from '../../../types/calendar.ts';
import { divideTruncating, WRAP } from '../../../types/casts/numbers.ts';
import { wallClockReader } from '../../../types/casts/temporal.ts';
import { comparisonType } from '../../../types/coercion.ts';
import { add, type Exact, multiply, subtract } from '../../../types/exact.ts';
import type { Argument, FunctionEnvironment, ScalarFunction } from '../../../types/function-contract.ts';
import { isDateTime, isInterval, isTimestamp, notNull, type SqlType, Types } from '../../../types/sql-type.ts';
import { UTC } from '../../../types/time-zone.ts';
import { ticksPerSecond } from '../../../types/timestamp.ts';
import { type ScalarBody, scalar } from '../../declare.ts';
import { ANY, DATE_TIME, INTEGER, Strict } from '../../parameters.ts';
import { addMonths, MILLIS_IN, MONTHS_IN, shifter, unitOf } from './shifting.ts';

/** A timestamp precise enough for the unit, where the type is not. */
function fineEnough(type: SqlType, millis: number): SqlType {
  if (type.kind === 'TIME' || millis >= MS_PER_DAY) return type;
  const needed = Math.max(0, Math.round(Math.log10(1000 / millis)));
  return isTimestamp(type)
    ? { ...type, precision: Math.max(type.precision, needed) }
    : Types.timestamp(Math.max(6, needed));
}

function timestampAdd([unit, , time]: readonly Argument[], { timeZone }: FunctionEnvironment): ScalarBody | undefined {
  const [months, millis] = [MONTHS_IN[String(unit.constant)], MILLIS_IN[String(unit.constant)]];
  if (!months && !millis) return undefined;
  const type = notNull(months ? time.type : fineEnough(time.type, millis));
  const argumentTypes = [undefined, undefined, type];
  if (millis < 1 && isTimestamp(type)) {
    const ticks = Math.round((ticksPerSecond(type.precision) * millis) / 1000);
    return {
      type,
      argumentTypes,
      evaluate: (_: string, count: Exact, value: Exact) => add(value, multiply(count, ticks)),
    };
  }
  const shift = shifter(type, months ? 'months' : 'millis', timeZone);
  return {
    type,
    argumentTypes,
    evaluate: (_: string, count: Exact, value: Exact) => shift(value, Math.trunc(Number(count) * (months ?? millis))),
  };
}

/** The most months that can be added to the earlier time without passing the later. */
function monthsBetween(from: number, to: number): number {
  if (to < from) return 0 - monthsBetween(to, from);
  const days = Math.floor(from / MS_PER_DAY);
  let months = Math.floor((to - from) / MS_PER_DAY / 31);
  while (from + (addMonths(days, months + 1) - days) * MS_PER_DAY <= to) months++;
  return months;
}

function timestampDiff(
  [unit, from, to]: readonly Argument[],
  { timeZone }: FunctionEnvironment,
): ScalarBody | undefined {
  const [months, millis] = [MONTHS_IN[String(unit.constant)], MILLIS_IN[String(unit.constant)]];
  const common = comparisonType(from.type, to.type);
  if (!common || (!months && !millis)) return undefined;
  const type = millis < 1 ? fineEnough(common, millis) : common;
  const argumentTypes = [undefined, type, type];
  if (months) {
    const read = wallClockReader(type, timeZone);
    return {
      type: Strict.INT,
      argumentTypes,
      evaluate: (_: string, a: Exact, b: Exact) => (monthsBetween(read(a), read(b)) / months) | 0,
    };
  }
  const perMilli = isTimestamp(type) ? ticksPerSecond(type.precision) / 1000 : 1;
  const [scale, size] = [type.kind === 'DATE' ? MS_PER_DAY : 1, Math.max(1, Math.round(millis * perMilli))];
  const result = unit.constant === 'NANOSECOND' ? 'BIGINT' : 'INT';
  const evaluate = (_: string, a: Exact, b: Exact): Exact =>
    WRAP[result](divideTruncating(multiply(subtract(b, a), scale), size));
  return { type: Strict[result], argumentTypes, evaluate };
}

/** TIMESTAMPDIFF in months or milliseconds, as an interval. */
function intervalBetween(
  [unit, later, earlier]: readonly Argument[],
  { timeZone }: FunctionEnvironment,
): ScalarBody | undefined {
  const common = comparisonType(later.type, earlier.type);
  if (!common) return undefined;
  const argumentTypes = [undefined, common, common];
  if (unit.constant === 'MONTH') {
    const read = wallClockReader(common, timeZone);
    const type = { kind: 'INTERVAL_YEAR_MONTH', qualifier: 'MONTH', nullable: false } as const;
    return { type, argumentTypes, evaluate: (_: string, a: Exact, b: Exact) => monthsBetween(read(b), read(a)) };
  }
  const read = wallClockReader(common, UTC);
  const type = { kind: 'INTERVAL_DAY_TIME', qualifier: 'SECOND', nullable: false } as const;
  return { type, argumentTypes, evaluate: (_: string, a: Exact, b: Exact) => read(a) - read(b) };
}

function overlaps(args: readonly Argument[], { timeZone }: FunctionEnvironment): ScalarBody | undefined {
  const times = args.map((argument) => argument.type).filter((one) => !isInterval(one));
  const type = times.reduce<SqlType | undefined>((common, one) => common && comparisonType(common, one), times[0]);
  if (!type || !isDateTime(type)) return undefined;
  const period = (end: SqlType): ((start: Exact, other: Exact) => [Exact, Exact]) => {
    const shift = isInterval(end) ? shifter(type, unitOf(end), timeZone) : undefined;
    return (start, other) => {
      const stop = shift ? shift(start, Number(other)) : other;
      return start <= stop ? [start, stop] : [stop, start];
    };
  };
  const [first, second] = [period(args[1].type), period(args[3].type)];
  const evaluate = (a: Exact, b: Exact, c: Exact, d: Exact): boolean => {
    const [left, right] = [first(a, b), second(c, d)];
    return left[1] >= right[0] && right[1] >= left[0];
  };
  return {
    type: Strict.BOOLEAN,
    argumentTypes: args.map((argument) => (isInterval(argument.type) ? undefined : type)),
    evaluate,
  };
}

export const differenceFunctions: readonly ScalarFunction[] = [
  scalar({
    syntax: 'TIMESTAMPADD(unit, count, time)',
    description: "Adds that many units. Months stop at the month's end.",
    example: ["TIMESTAMPADD(MONTH, 1, DATE '2024-01-31')", '2024-02-29'],
    takes: [ANY, INTEGER, DATE_TIME],
    bind: timestampAdd,
  }),
  scalar({
    syntax: 'TIMESTAMPDIFF(unit, from, to)',
    description: 'The whole units from one time to the other.',
    example: ["TIMESTAMPDIFF(DAY, DATE '2024-02-01', DATE '2024-03-01')", '29'],
    takes: [ANY, DATE_TIME, DATE_TIME],
    bind: timestampDiff,
  }),
  scalar({
    name: '(-)',
    syntax: '(later - earlier) unit',
    description: 'The interval between two times: of months for YEAR and MONTH, and else of milliseconds.',
    example: ["(DATE '2024-03-01' - DATE '2024-02-28') DAY", 'PT48H'],
    takes: [ANY, DATE_TIME, DATE_TIME],
    bind: intervalBetween,
  }),
  scalar({
    name: 'OVERLAPS',
    syntax: '(start, end) OVERLAPS (start, end)',
    description: 'Whether two periods share a moment. An end may be an interval.',
    example: ["(TIME '01:00:00', INTERVAL '2' HOUR) OVERLAPS (TIME '02:00:00', TIME '05:00:00')", 'true'],
    takes: [DATE_TIME, ANY, DATE_TIME, ANY],
    bind: overlaps,
  }),
];
