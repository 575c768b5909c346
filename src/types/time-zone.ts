import { epochDay, MS_PER_DAY } from './calendar.ts';

/** Converts between instants and wall-clock times, both as milliseconds since 1970. */
export interface TimeZone {
  readonly id: string;
  /** It is the machine's zone, whose `id` is slow to read. */
  readonly isSystem?: true;
  /** Milliseconds to add to an instant to get the wall-clock time. */
  offsetAt(instant: number): number;
}

const FIXED_OFFSET = /^(?:UTC|GMT|UT|Z)?(?:([+-])(\d\d?)(?::?(\d\d))?)?$/;
const CACHED_DAYS = 4096;

export const UTC: TimeZone = { id: 'UTC', offsetAt: () => 0 };

/** Asking Intl costs microseconds, so offsets are remembered for each day on which the clocks do not change. */
function regionZone(id: string): TimeZone {
  const numeric = 'numeric';
  const format = new Intl.DateTimeFormat('en-US', {
    ...{ timeZone: id, hourCycle: 'h23', era: 'short' },
    ...{ year: numeric, month: numeric, day: numeric, hour: numeric, minute: numeric, second: numeric },
  });
  const lookUp = (instant: number): number => {
    const text = format.format(instant);
    const [month, day, year, hour, minute, second] = (text.match(/\d+/g) ?? []).map(Number);
    const wall =
      epochDay(text.includes('B') ? 1 - year : year, month, day) * 86_400 + hour * 3600 + minute * 60 + second;
    return (wall - Math.floor(instant / 1000)) * 1000;
  };
  const steadyDays = new Map<number, number | null>();
  const offsetAt = (instant: number): number => {
    const day = Math.floor(instant / MS_PER_DAY);
    let offset = steadyDays.get(day);
    if (offset === undefined) {
      if (steadyDays.size >= CACHED_DAYS) steadyDays.clear();
      const first = lookUp(day * MS_PER_DAY);
      offset = first === lookUp((day + 1) * MS_PER_DAY - 1) ? first : null;
      steadyDays.set(day, offset);
    }
    return offset ?? lookUp(instant);
  };
  return { id, offsetAt };
}

/** Takes `Asia/Shanghai`, `UTC`, `GMT+08:00` or `+08:00`; gives undefined for anything else. */
export function findTimeZone(id: string): TimeZone | undefined {
  const fixed = id === '' ? null : FIXED_OFFSET.exec(id);
  if (fixed) {
    const offset = (fixed[1] === '-' ? -1 : 1) * (Number(fixed[2] ?? 0) * 60 + Number(fixed[3] ?? 0)) * 60_000 + 0;
    return Math.abs(offset) <= 18 * 3_600_000 ? { id, offsetAt: () => offset } : undefined;
  }
  try {
    return regionZone(id);
  } catch {
    return undefined;
  }
}

/** The machine's zone, which is Flink's default. It is looked up on first use, since Intl is slow to start. */
export function systemTimeZone(): TimeZone {
  let found: TimeZone | undefined;
  const zone = (): TimeZone => {
    found ??= findTimeZone(Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC') ?? UTC;
    return found;
  };
  return {
    isSystem: true,
    get id(): string {
      return zone().id;
    },
    offsetAt: (instant) => zone().offsetAt(instant),
  };
}

export function toWallClock(instant: number, zone: TimeZone): number {
  return instant + zone.offsetAt(instant);
}

/** As in Java, a time that occurs twice is the earlier, and a time that is skipped moves on by the gap. */
export function toInstant(wallClock: number, zone: TimeZone): number {
  const before = zone.offsetAt(wallClock - MS_PER_DAY);
  if (zone.offsetAt(wallClock - before) === before) return wallClock - before;
  const after = zone.offsetAt(wallClock + MS_PER_DAY);
  return wallClock - (zone.offsetAt(wallClock - after) === after ? after : before);
}
