import { type CivilDate, civilDate, MS_PER_DAY } from '../../../../types/calendar.ts';
import type { TimeZone } from '../../../../types/time-zone.ts';
import { dayOfYear, isoWeekday, usWeek, weekday } from '../weeks.ts';
import { DAY_NAMES, type Dialect, MONTH_NAMES, type Part, parsePattern } from './pattern.ts';

interface Moment {
  readonly date: CivilDate;
  readonly days: number;
  readonly millisOfDay: number;
  readonly nanos: number;
  readonly offset: number;
  readonly zone: TimeZone;
}

type Writer = (moment: Moment) => string;
/** `nanos` is the whole fraction of the second. */
export type Formatter = (instant: number, nanos: number, zone: TimeZone) => string;

const hour = ({ millisOfDay }: Moment): number => Math.floor(millisOfDay / 3_600_000);
const month = ({ date }: Moment): number => date.month;
const quarter = ({ date }: Moment): number => Math.ceil(date.month / 3);
const localWeekday = ({ days }: Moment): number => weekday(days) + 1;

const NUMBERS: Readonly<Record<string, (moment: Moment) => number>> = {
  M: month,
  L: month,
  Q: quarter,
  q: quarter,
  e: localWeekday,
  c: localWeekday,
  H: hour,
  y: ({ date }) => date.year,
  Y: ({ days }) => usWeek(days).year,
  d: ({ date }) => date.day,
  D: ({ days }) => dayOfYear(days),
  w: ({ days }) => usWeek(days).week,
  W: ({ date, days }) => Math.ceil((date.day + weekday(days - date.day + 1)) / 7),
  F: ({ date }) => Math.ceil(date.day / 7),
  u: ({ days }) => isoWeekday(days),
  k: (moment) => hour(moment) || 24,
  K: (moment) => hour(moment) % 12,
  h: (moment) => hour(moment) % 12 || 12,
  m: ({ millisOfDay }) => Math.floor(millisOfDay / 60_000) % 60,
  s: ({ millisOfDay }) => Math.floor(millisOfDay / 1000) % 60,
  S: ({ millisOfDay }) => millisOfDay % 1000,
  A: ({ millisOfDay }) => millisOfDay,
  n: ({ nanos }) => nanos,
  N: ({ millisOfDay, nanos }) => Math.floor(millisOfDay / 1000) * 1e9 + nanos,
};

function padded(value: number, width: number): string {
  return String(value).padStart(width, '0');
}

function offsetText(offset: number, separator: string, omitZeroMinutes = false): string {
  const minutes = Math.floor(Math.abs(offset) / 60_000);
  const hours = `${offset < 0 ? '-' : '+'}${padded(Math.floor(minutes / 60), 2)}`;
  return omitZeroMinutes && minutes % 60 === 0 ? hours : hours + separator + padded(minutes % 60, 2);
}

/** Intl knows short names only for American zones, so a few that are common elsewhere are here. */
const ZONE_NAMES: Readonly<Record<string, string>> = {
  'China Standard Time': 'CST',
  'Japan Standard Time': 'JST',
  'India Standard Time': 'IST',
  'British Summer Time': 'BST',
  'Central European Standard Time': 'CET',
  'Central European Summer Time': 'CEST',
};

function zoneName({ zone, days, millisOfDay, offset }: Moment, long: boolean): string {
  if (/[+-]\d/.test(zone.id) && !zone.id.includes('/')) return zone.id;
  const nameIn = (timeZoneName: 'long' | 'short'): string => {
    const format = new Intl.DateTimeFormat('en-US', { timeZone: zone.id, timeZoneName });
    const parts = format.formatToParts(days * MS_PER_DAY + millisOfDay - offset);
    return parts.find(({ type }) => type === 'timeZoneName')?.value ?? zone.id;
  };
  return long ? nameIn('long') : (ZONE_NAMES[nameIn('long')] ?? nameIn('short'));
}

function zoneWriter(letter: string, count: number): Writer | undefined {
  if (letter === 'V') return ({ zone }) => zone.id;
  if (letter === 'z') return (moment) => zoneName(moment, count >= 4);
  if (letter === 'O' || (letter === 'Z' && count === 4))
    return ({ offset }) =>
      `GMT${offset === 0 ? '' : count === 4 ? offsetText(offset, ':') : offsetText(offset, ':', true).replace(/^(.)0/, '$1')}`;
  if (letter === 'Z' && count < 4) return ({ offset }) => offsetText(offset, '');
  if (!'XxZ'.includes(letter)) return undefined;
  return ({ offset }) =>
    offset === 0 && letter !== 'x' ? 'Z' : offsetText(offset, count === 3 || count === 5 ? ':' : '', count === 1);
}

function nameWriter(letter: string, count: number, dialect: Dialect): Writer | undefined {
  const length = count <= 3 ? 3 : count === 5 && dialect === 'modern' ? 1 : Infinity;
  if (letter === 'a') return (moment) => (hour(moment) < 12 ? 'AM' : 'PM');
  if (letter === 'G') return () => (count === 4 && dialect === 'modern' ? 'Anno Domini' : 'AD');
  if (letter === 'E' || ('ec'.includes(letter) && count >= 3))
    return ({ days }) => DAY_NAMES[weekday(days)].slice(0, length);
  if (count < 3) return undefined;
  if ('ML'.includes(letter)) return ({ date }) => MONTH_NAMES[date.month - 1].slice(0, length);
  if (!'Qq'.includes(letter)) return undefined;
  return (moment) =>
    count === 3 ? `Q${quarter(moment)}` : `${['1st', '2nd', '3rd', '4th'][quarter(moment) - 1]} quarter`;
}

function writerOf(part: Part, dialect: Dialect): Writer {
  if (typeof part === 'string') return () => part;
  if ('optional' in part) return joined(part.optional, dialect);
  const { count } = part;
  const letter = dialect === 'modern' && part.letter === 'u' ? 'y' : part.letter;
  if (letter === 'S' && dialect === 'modern') return ({ nanos }) => padded(nanos, 9).slice(0, count);
  const read = NUMBERS[letter];
  if ('yY'.includes(letter) && count === 2) return (moment) => padded(read(moment) % 100, 2);
  return zoneWriter(letter, count) ?? nameWriter(letter, count, dialect) ?? ((moment) => padded(read(moment), count));
}

function joined(parts: readonly Part[], dialect: Dialect): Writer {
  const writers = parts.map((part) => writerOf(part, dialect));
  return (moment) => {
    let text = '';
    for (const write of writers) text += write(moment);
    return text;
  };
}

export function formatter(pattern: string, dialect: Dialect): Formatter {
  const write = joined(parsePattern(pattern, dialect), dialect);
  return (instant, nanos, zone) => {
    const offset = zone.offsetAt(instant);
    const days = Math.floor((instant + offset) / MS_PER_DAY);
    return write({
      date: civilDate(days),
      days,
      millisOfDay: instant + offset - days * MS_PER_DAY,
      nanos,
      offset,
      zone,
    });
  };
}
