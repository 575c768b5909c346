/** Moves timestamps between the wall clock of a zone and UTC, keeping every digit. */
import { add, type Exact } from '../../types/exact.ts';
import { type TimeZone, toInstant } from '../../types/time-zone.ts';
import { epochMillisOf, ticksPerSecond } from '../../types/timestamp.ts';

export function wallClockOf(instant: Exact, precision: number, zone: TimeZone): Exact {
  return add(instant, zone.offsetAt(epochMillisOf(instant, precision)) * (ticksPerSecond(precision) / 1000));
}

export function instantOf(wallClock: Exact, precision: number, zone: TimeZone): Exact {
  const millis = epochMillisOf(wallClock, precision);
  return add(wallClock, (toInstant(millis, zone) - millis) * (ticksPerSecond(precision) / 1000));
}
