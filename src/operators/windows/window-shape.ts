/** Where windows begin and end. All times are milliseconds on the wall clock, and a window holds its start but not its end. */
import type { Row } from '../../core/changes.ts';
import { type TimeZone, toInstant } from '../../types/time-zone.ts';
import type { TimeDomain } from '../time/timed-operator.ts';

export interface WindowShape {
  readonly kind: 'TUMBLE' | 'HOP' | 'CUMULATE' | 'SESSION';
  /** For a session, the gap. */
  readonly size: number;
  /** From the end of one window to that of the next. */
  readonly step: number;
  readonly offset: number;
}

export interface Windowing extends TimeDomain {
  readonly shape: WindowShape;
  /** Gives null for a row with no time, which is in no window. */
  readonly timeOf: (row: Row) => number | null;
}

function floorTo(time: number, unit: number, offset: number): number {
  return Math.floor((time - offset) / unit) * unit + offset;
}

/** The end of the first window that can hold `time`. */
export function firstEnd({ kind, size, step, offset }: WindowShape, time: number): number {
  return floorTo(time, step, kind === 'CUMULATE' ? offset : offset + size) + step;
}

/** The end of the last window that can hold `time`. It is before the first where hopping windows leave gaps. */
export function lastEnd({ kind, size, step, offset }: WindowShape, time: number): number {
  return floorTo(time, kind === 'CUMULATE' ? size : step, offset) + size;
}

export function startOf({ kind, size, offset }: WindowShape, end: number): number {
  return kind === 'CUMULATE' ? floorTo(end - 1, size, offset) : end - size;
}

/** The values of window_start, window_end and window_time. */
export function boundsOf(start: number, end: number, zone: TimeZone | undefined): Row {
  return [start, end, zone ? toInstant(end - 1, zone) : end - 1];
}
