/** Reads the commonest values straight from bytes. Each gives NaN for any other form, and the caller takes its slow path. */
import { epochDay, isValidDate } from '../../types/calendar.ts';
import { ticksPerSecond } from '../../types/timestamp.ts';

const [PLUS, MINUS, POINT, ZERO, COLON] = [0x2b, 0x2d, 0x2e, 0x30, 0x3a];
const SAFE_DIGITS = 15;
const POWERS = Array.from({ length: SAFE_DIGITS + 1 }, (_, n) => 10 ** n);
const DATE_LENGTH = 10;
const TIMESTAMP_LENGTH = 19;

function digits(bytes: Buffer, start: number, end: number): number {
  let value = 0;
  for (let i = start; i < end; i++) {
    const digit = bytes[i] - ZERO;
    if (digit < 0 || digit > 9) return Number.NaN;
    value = value * 10 + digit;
  }
  return value;
}

export function quickInteger(bytes: Buffer, start: number, end: number): number {
  const first = bytes[start] === MINUS ? start + 1 : start;
  if (first >= end || end - first > SAFE_DIGITS) return Number.NaN;
  const value = digits(bytes, first, end);
  return first === start ? value : 0 - value;
}

/** The digits of a decimal number at `scale`, where none has to be rounded away. */
export function quickDecimal(bytes: Buffer, start: number, end: number, scale: number): number {
  const first = bytes[start] === MINUS ? start + 1 : start;
  let point = first;
  while (point < end && bytes[point] !== POINT) point++;
  const places = point < end ? end - point - 1 : 0;
  if (point - first + places <= 0 || places > scale || point - first + scale > SAFE_DIGITS) return Number.NaN;
  const value = digits(bytes, first, point) * POWERS[scale] + digits(bytes, point + 1, end) * POWERS[scale - places];
  return first === start ? value : 0 - value;
}

export function quickDate(bytes: Buffer, start: number, end: number): number {
  if (end - start !== DATE_LENGTH || bytes[start + 4] !== MINUS || bytes[start + 7] !== MINUS) return Number.NaN;
  const year = digits(bytes, start, start + 4);
  const month = digits(bytes, start + 5, start + 7);
  const day = digits(bytes, start + 8, end);
  return year >= 0 && isValidDate(year, month, day) ? epochDay(year, month, day) : Number.NaN;
}

/** The ticks of `2024-02-29 13:14:15.123`, which with `hasOffset` is followed by whole hours such as `+08`. */
export function quickTimestamp(
  bytes: Buffer,
  start: number,
  end: number,
  precision: number,
  hasOffset: boolean,
): number {
  const last = hasOffset ? end - 3 : end;
  const point = start + TIMESTAMP_LENGTH;
  if (last < point || bytes[start + 13] !== COLON || bytes[start + 16] !== COLON) return Number.NaN;
  if (bytes[start + DATE_LENGTH] !== 0x20 || (last > point && bytes[point] !== POINT)) return Number.NaN;
  let hour = digits(bytes, start + 11, start + 13);
  const minute = digits(bytes, start + 14, start + 16);
  const second = digits(bytes, start + 17, point);
  const places = Math.min(Math.max(last - point - 1, 0), precision);
  if (hour > 23 || minute > 59 || second > 59 || !(digits(bytes, point + 1 + places, last) >= 0)) return Number.NaN;
  if (hasOffset) {
    if (bytes[last] !== PLUS && bytes[last] !== MINUS) return Number.NaN;
    hour += (bytes[last] === PLUS ? -1 : 1) * digits(bytes, last + 1, end);
  }
  const perSecond = ticksPerSecond(precision);
  const seconds = quickDate(bytes, start, start + DATE_LENGTH) * 86_400 + hour * 3600 + minute * 60 + second;
  const fraction = digits(bytes, point + 1, point + 1 + places) * (perSecond / POWERS[places]);
  return Math.abs(seconds * perSecond) < 9e15 ? seconds * perSecond + fraction : Number.NaN;
}
