import { civilDate, epochDay, MS_PER_DAY } from '../../../types/calendar.ts';
import { wallClockReader, wallClockWriter } from '../../../types/casts/temporal.ts';
import { type Exact, floorRemainder } from '../../../types/exact.ts';
import { isDateTime, notNull, type SqlType } from '../../../types/sql-type.ts';
import type { TimeZone } from '../../../types/time-zone.ts';
import { timestampFromMillis } from '../../../types/timestamp.ts';
import type { ScalarBody } from '../../declare.ts';
import { MILLIS_IN, MONTHS_IN } from './shifting.ts';

/** 1970-01-04 was a Sunday. */
const FIRST_SUNDAY = 3 * MS_PER_DAY;

function startOfMonth(index: number): number {
  return epochDay(Math.floor(index / 12), floorRemainder(index, 12) + 1, 1) * MS_PER_DAY;
}

/** Rounds the milliseconds of a wall-clock time. */
function rounder(unit: string, direction: 1 | -1): ((millis: number) => number) | undefined {
  const months = MONTHS_IN[unit];
  if (months) {
    // Centuries and millennia start in a year that ends in 1.
    const origin = months > 120 ? 12 : 0;
    return (millis) => {
      const days = Math.floor(millis / MS_PER_DAY);
      const { year, month } = civilDate(days);
      const index = year * 12 + month - 1;
      const first = index - floorRemainder(index - origin, months);
      return startOfMonth(direction > 0 && startOfMonth(first) < millis ? first + months : first);
    };
  }
  const size = MILLIS_IN[unit];
  if (!(size >= 1)) return undefined;
  return (millis) => {
    const past = floorRemainder(millis - FIRST_SUNDAY, size);
    return millis - past + (direction > 0 && past > 0 ? size : 0);
  };
}

export function roundTime(type: SqlType, unit: string, direction: 1 | -1, zone: TimeZone): ScalarBody | undefined {
  const round = rounder(unit, direction);
  if (!round || !isDateTime(type)) return undefined;
  const [read, write] = [wallClockReader(type, zone), wallClockWriter(type, zone)];
  if (type.kind !== 'TIMESTAMP_LTZ' || !(MILLIS_IN[unit] < MS_PER_DAY))
    return { type: notNull(type), evaluate: (value: Exact) => write(round(read(value))) };
  // The offset is kept, so that the hour that occurs twice in autumn stays two hours.
  const instantOf = wallClockReader({ ...type, kind: 'TIMESTAMP' }, zone);
  const evaluate = (value: Exact): Exact =>
    timestampFromMillis(instantOf(value) + round(read(value)) - read(value), type.precision);
  return { type: notNull(type), evaluate };
}
