/** Dates and times in SQL's own text form, `2024-02-29 13:14:15.123`, which databases and formats share. */
import { civilDate, epochDay, isValidDate } from './calendar.ts';
import type { Exact } from './exact.ts';
import { epochSecondOf, nanosOf, timestampOf } from './timestamp.ts';

const SECONDS_PER_DAY = 86_400;
const TWO_DIGITS = Array.from({ length: 100 }, (_, n) => String(n).padStart(2, '0'));
const DATE = /^(\d{1,6})-(\d\d?)-(\d\d?)$/;
const TIME = /^(\d\d?):(\d\d?)(?::(\d\d?)(?:\.(\d*))?)?$/;
const TIMESTAMP =
  /^(\d{1,6})-(\d\d?)-(\d\d?)(?:[ T](\d\d?):(\d\d?)(?::(\d\d?)(?:\.(\d*))?)?(?:(Z)|([+-])(\d\d)(?::?(\d\d)(?::(\d\d))?)?)?)?$/;

export function formatDate(days: number): string {
  const { year, month, day } = civilDate(days);
  const yearText = year >= 1000 ? year : (year < 0 ? '-' : '') + String(Math.abs(year)).padStart(4, '0');
  return `${yearText}-${TWO_DIGITS[month]}-${TWO_DIGITS[day]}`;
}

function formatClock(second: number, nanos: number, digits: number): string {
  const clock = `${TWO_DIGITS[(second / 3600) | 0]}:${TWO_DIGITS[((second / 60) | 0) % 60]}:${TWO_DIGITS[second % 60]}`;
  return digits === 0 ? clock : `${clock}.${String(1e9 + nanos).slice(1, digits + 1)}`;
}

/** Writes exactly `precision` digits of the fraction. */
export function formatTime(millis: number, precision: number): string {
  return formatClock(Math.floor(millis / 1000), (millis % 1000) * 1e6, precision);
}

/** Writes exactly `precision` digits of the fraction. A TIMESTAMP_LTZ comes out as its time in UTC. */
export function formatTimestamp(ticks: Exact, precision: number, separator = ' '): string {
  const second = epochSecondOf(ticks, precision);
  const days = Math.floor(second / SECONDS_PER_DAY);
  const clock = formatClock(second - days * SECONDS_PER_DAY, nanosOf(ticks, precision), precision);
  return formatDate(days) + separator + clock;
}

function dayOf(year: string, month: string, day: string): number | undefined {
  return isValidDate(+year, +month, +day) ? epochDay(+year, +month, +day) : undefined;
}

function secondOfDay(hour = '0', minute = '0', second = '0'): number | undefined {
  return +hour < 24 && +minute < 60 && +second < 60 ? +hour * 3600 + +minute * 60 + +second : undefined;
}

function fractionNanos(fraction = ''): number {
  return Number(fraction.slice(0, 9).padEnd(9, '0'));
}

/** Like the other parsers here, gives undefined for text that is no such value. */
export function parseDate(text: string): number | undefined {
  const match = DATE.exec(text);
  return match ? dayOf(match[1], match[2], match[3]) : undefined;
}

export function parseTime(text: string, precision: number): number | undefined {
  const match = TIME.exec(text);
  const second = match ? secondOfDay(match[1], match[2], match[3]) : undefined;
  if (!match || second === undefined) return undefined;
  return Number(timestampOf(second, fractionNanos(match[4]), Math.min(precision, 3)));
}

/** The time of day is optional. An offset (`Z`, `+08`, `-05:30`) is applied, which gives the instant in UTC. */
export function parseTimestamp(text: string, precision: number): Exact | undefined {
  const match = TIMESTAMP.exec(text);
  if (!match) return undefined;
  const day = dayOf(match[1], match[2], match[3]);
  const second = secondOfDay(match[4], match[5], match[6]);
  const offset = secondOfDay(match[10], match[11], match[12]);
  if (day === undefined || second === undefined || offset === undefined) return undefined;
  const epochSecond = day * SECONDS_PER_DAY + second + (match[9] === '-' ? offset : -offset);
  return timestampOf(epochSecond, fractionNanos(match[7]), precision);
}
