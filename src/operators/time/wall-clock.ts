import type { TimeZone } from '../../types/time-zone.ts';

/** No zone puts its clocks back by more. */
const LONGEST_REPEAT_MS = 3 * 3_600_000;

/** The latest wall-clock time that cannot come again after `instant`: an hour that will repeat has not yet passed. */
export function wallClockPassed(instant: number, zone: TimeZone): number {
  const offset = zone.offsetAt(instant);
  let [before, after] = [instant, instant + LONGEST_REPEAT_MS];
  const laterOffset = zone.offsetAt(after);
  if (laterOffset >= offset) return instant + offset;
  while (after - before > 1) {
    const middle = Math.floor((before + after) / 2);
    if (zone.offsetAt(middle) === offset) before = middle;
    else after = middle;
  }
  return Math.min(instant + offset, before + laterOffset);
}
