import { add, type Exact, floorDivide, floorRemainder, multiply } from './exact.ts';

const NANOS_PER_SECOND = 1_000_000_000;
const NANOS_PER_DIGIT = [1e9, 1e8, 1e7, 1e6, 1e5, 1e4, 1e3, 100, 10, 1];

export function ticksPerSecond(precision: number): number {
  if (precision <= 3) return 1000;
  return precision <= 6 ? 1_000_000 : NANOS_PER_SECOND;
}

/** Digits beyond the precision are cut off, as Flink cuts them. */
export function timestampOf(epochSecond: number, nanos: number, precision: number): Exact {
  const perSecond = ticksPerSecond(precision);
  const kept = nanos - (nanos % NANOS_PER_DIGIT[precision]);
  return add(multiply(epochSecond, perSecond), kept / (NANOS_PER_SECOND / perSecond));
}

export function epochSecondOf(ticks: Exact, precision: number): number {
  return Number(floorDivide(ticks, ticksPerSecond(precision)));
}

export function nanosOf(ticks: Exact, precision: number): number {
  const perSecond = ticksPerSecond(precision);
  return floorRemainder(ticks, perSecond) * (NANOS_PER_SECOND / perSecond);
}

export function epochMillisOf(ticks: Exact, precision: number): number {
  return Number(precision <= 3 ? ticks : floorDivide(ticks, ticksPerSecond(precision) / 1000));
}

export function changePrecision(ticks: Exact, from: number, to: number): Exact {
  return timestampOf(epochSecondOf(ticks, from), nanosOf(ticks, from), to);
}

export function timestampFromMillis(epochMillis: number, precision: number): Exact {
  return precision === 3 ? epochMillis : changePrecision(epochMillis, 3, precision);
}
