import { MS_PER_DAY } from '../calendar.ts';
import { add, type Exact, floorRemainder, multiply } from '../exact.ts';
import { isTimestamp, type SqlType, type TypeOf } from '../sql-type.ts';
import { type TimeZone, toInstant } from '../time-zone.ts';
import { changePrecision, epochMillisOf, ticksPerSecond, timestampFromMillis } from '../timestamp.ts';

export function addMillis(ticks: Exact, precision: number, millis: number): Exact {
  return add(ticks, precision <= 3 ? millis : multiply(millis, ticksPerSecond(precision) / 1000));
}

/** A TIMESTAMP_LTZ as the TIMESTAMP that a clock in the zone shows. */
export function toLocalTicks(ticks: Exact, precision: number, zone: TimeZone): Exact {
  return addMillis(ticks, precision, zone.offsetAt(epochMillisOf(ticks, precision)));
}

export function fromLocalTicks(ticks: Exact, precision: number, zone: TimeZone): Exact {
  const wallClock = epochMillisOf(ticks, precision);
  return addMillis(ticks, precision, toInstant(wallClock, zone) - wallClock);
}

/** Reads a DATE, TIME or timestamp as the milliseconds since 1970 of its wall-clock time. */
export function wallClockReader(type: SqlType, zone: TimeZone): (value: Exact) => number {
  if (!isTimestamp(type)) return type.kind === 'DATE' ? (days) => Number(days) * MS_PER_DAY : Number;
  const { precision } = type;
  if (type.kind === 'TIMESTAMP') return (ticks) => epochMillisOf(ticks, precision);
  return (ticks) => epochMillisOf(toLocalTicks(ticks, precision, zone), precision);
}

/** The reverse of `wallClockReader`. */
export function wallClockWriter(type: SqlType, zone: TimeZone): (millis: number) => Exact {
  if (type.kind === 'TIME') {
    const step = 10 ** Math.max(0, 3 - type.precision);
    return (millis) => floorRemainder(millis, MS_PER_DAY) - floorRemainder(millis, step);
  }
  if (!isTimestamp(type)) return (millis) => Math.floor(millis / MS_PER_DAY);
  if (type.kind === 'TIMESTAMP') return (millis) => timestampFromMillis(millis, type.precision);
  return (millis) => timestampFromMillis(toInstant(millis, zone), type.precision);
}

type Timestamp = TypeOf<'TIMESTAMP' | 'TIMESTAMP_LTZ'>;

function timestampCaster(from: Timestamp, to: Timestamp, zone: TimeZone): (value: Exact) => Exact {
  const resize = (ticks: Exact): Exact => changePrecision(ticks, from.precision, to.precision);
  if (from.kind === to.kind) return resize;
  const shift = to.kind === 'TIMESTAMP' ? toLocalTicks : fromLocalTicks;
  return (ticks) => resize(shift(ticks, from.precision, zone));
}

/** Among DATE, TIME and the timestamps. */
export function temporalCaster(from: SqlType, to: SqlType, zone: TimeZone): ((value: Exact) => Exact) | undefined {
  if (isTimestamp(from) && isTimestamp(to)) return timestampCaster(from, to, zone);
  if (!isTimestamp(from) && !isTimestamp(to) && from.kind !== to.kind) return undefined;
  const [read, write] = [wallClockReader(from, zone), wallClockWriter(to, zone)];
  // Flink divides towards zero here, which moves a time of day before 1970 to the next date.
  if (from.kind === 'TIMESTAMP' && to.kind === 'DATE') return (value) => Math.trunc(read(value) / MS_PER_DAY) + 0;
  return (value) => write(read(value));
}
