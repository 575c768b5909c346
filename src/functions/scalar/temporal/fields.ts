import { civilDate, MS_PER_DAY } from '../../../types/calendar.ts';
import { wallClockReader } from '../../../types/casts/temporal.ts';
import { type Exact, floorRemainder } from '../../../types/exact.ts';
import type { ScalarFunction } from '../../../types/function-contract.ts';
import { isDateTime, isInterval, isTimestamp, type SqlType } from '../../../types/sql-type.ts';
import type { TimeZone } from '../../../types/time-zone.ts';
import { epochSecondOf, nanosOf } from '../../../types/timestamp.ts';
import { type ScalarBody, scalar } from '../../declare.ts';
import { ANY, Strict } from '../../parameters.ts';
import { MILLIS_IN, MONTHS_IN } from './shifting.ts';
import { dayOfYear, isoWeek, isoWeekday, weekday } from './weeks.ts';

const DATE_FIELDS: Readonly<Record<string, (days: number) => number>> = {
  MILLENNIUM: (days) => Math.ceil(civilDate(days).year / 1000),
  CENTURY: (days) => Math.ceil(civilDate(days).year / 100),
  DECADE: (days) => Math.floor(civilDate(days).year / 10),
  YEAR: (days) => civilDate(days).year,
  ISOYEAR: (days) => isoWeek(days).year,
  QUARTER: (days) => Math.ceil(civilDate(days).month / 3),
  MONTH: (days) => civilDate(days).month,
  WEEK: (days) => isoWeek(days).week,
  DAY: (days) => civilDate(days).day,
  DOY: dayOfYear,
  DOW: (days) => weekday(days) + 1,
  ISODOW: isoWeekday,
};

/** The unit that holds each field of a clock or an interval. */
const WITHIN: Readonly<Record<string, number>> = {
  HOUR: MS_PER_DAY,
  MINUTE: 3_600_000,
  SECOND: 60_000,
  MONTH: 12,
  QUARTER: 12,
};

function intervalField(unit: string, type: SqlType): ((value: number) => number) | undefined {
  if (unit === 'EPOCH' && type.kind === 'INTERVAL_DAY_TIME') return (millis) => Math.trunc(millis / 1000) + 0;
  const size = (type.kind === 'INTERVAL_YEAR_MONTH' ? MONTHS_IN : MILLIS_IN)[unit];
  const within = WITHIN[unit] ?? (unit.endsWith('SECOND') ? 1000 : Infinity);
  return size ? (value) => Math.trunc((value % within) / size) + 0 : undefined;
}

function timeField(unit: string, type: SqlType, zone: TimeZone): ((value: Exact) => number) | undefined {
  const read = wallClockReader(type, zone);
  const ofDate = DATE_FIELDS[unit];
  if (ofDate) return type.kind === 'TIME' ? undefined : (value) => ofDate(Math.floor(read(value) / MS_PER_DAY));
  if (unit === 'EPOCH')
    return (value) => (isTimestamp(type) ? epochSecondOf(value, type.precision) : Math.floor(read(value) / 1000));
  const [size, within] = [MILLIS_IN[unit], WITHIN[unit]];
  if (within) return (value) => Math.floor(floorRemainder(read(value), within) / size);
  const nanos = (value: Exact): number =>
    isTimestamp(type) ? nanosOf(value, type.precision) : floorRemainder(read(value), 1000) * 1e6;
  return (value) => Math.floor(nanos(value) / Math.round(size * 1e6));
}

function extraction(unit: string, type: SqlType, zone: TimeZone): ScalarBody | undefined {
  if (!isInterval(type) && !isDateTime(type)) return undefined;
  const evaluate = isInterval(type) ? intervalField(unit, type) : timeField(unit, type, zone);
  return evaluate && { type: Strict.BIGINT, evaluate };
}

function shorthand(name: string, unit: string, description: string, printed: string): ScalarFunction {
  return scalar({
    syntax: `${name}(time)`,
    description,
    example: [`${name}(TIMESTAMP '2024-02-29 13:14:15')`, printed],
    takes: [ANY],
    bind: ([{ type }], { timeZone }) => extraction(unit, type, timeZone),
  });
}

export const fieldFunctions: readonly ScalarFunction[] = [
  scalar({
    syntax: 'EXTRACT(unit FROM time)',
    description:
      'A field of a time or an interval: YEAR to NANOSECOND, DOY, DOW, ISODOW, ISOYEAR, DECADE, CENTURY, MILLENNIUM or EPOCH.',
    example: ["EXTRACT(DOY FROM DATE '2024-02-29')", '60'],
    takes: [ANY, ANY],
    bind: ([unit, { type }], { timeZone }) => {
      const body = extraction(String(unit.constant), type, timeZone);
      return body && { ...body, evaluate: (_: string, value: never) => body.evaluate(value) };
    },
  }),
  shorthand('YEAR', 'YEAR', 'The year.', '2024'),
  shorthand('QUARTER', 'QUARTER', 'The quarter, from 1 to 4.', '1'),
  shorthand('MONTH', 'MONTH', 'The month, from 1 to 12.', '2'),
  shorthand('WEEK', 'WEEK', 'The ISO week, from 1 to 53.', '9'),
  shorthand('DAYOFYEAR', 'DOY', 'The day of the year, from 1.', '60'),
  shorthand('DAYOFMONTH', 'DAY', 'The day of the month.', '29'),
  shorthand('DAYOFWEEK', 'DOW', 'The day of the week, from 1 for Sunday.', '5'),
  shorthand('HOUR', 'HOUR', 'The hour, from 0 to 23.', '13'),
  shorthand('MINUTE', 'MINUTE', 'The minute.', '14'),
  shorthand('SECOND', 'SECOND', 'The whole second.', '15'),
];
