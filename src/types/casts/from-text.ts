/** What CAST accepts as text, quirks included. Each reader gives undefined for text that is no such value. */
import type { Value } from '../../core/changes.ts';
import { daysInMonth, MS_PER_DAY } from '../calendar.ts';
import { fitsPrecision, parseDecimal } from '../decimal.ts';
import { type Exact, exactFromDigits, INTEGER_RANGE } from '../exact.ts';
import { isInteger, type SqlType } from '../sql-type.ts';
import { parseDate, parseTime, parseTimestamp } from '../temporal-text.ts';
import type { TimeZone } from '../time-zone.ts';
import { parseDouble } from './float-text.ts';
import { addMillis, fromLocalTicks } from './temporal.ts';

type Reader = (text: string) => Value | undefined;

const BOOLEANS = new Map<string, boolean>([
  ...['t', 'true', 'y', 'yes', '1'].map((word) => [word, true] as const),
  ...['f', 'false', 'n', 'no', '0'].map((word) => [word, false] as const),
]);
const INTEGER = /^([+-]?)(?=[\d.])(\d*)(?:\.\d*)?$/;
const TIMESTAMP = /^(\d{4})-(\d\d?)-(\d\d?)( \d\d?:\d\d?:\d\d?(?:\.\d{0,9})?)?$/;

/** A year alone, or a year and a month, will do; a time after a space is dropped. */
export function readDate(text: string): number | undefined {
  const [year, month = '1', day = '1', ...rest] = text.trim().split(' ', 1)[0].split('-');
  return rest.length > 0 || year.length > 4 ? undefined : parseDate(`${year}-${month}-${day}`);
}

/** A day past the month's end, up to the 31st, is the month's last, and 24:00:00 is the next midnight. */
export function readTimestamp(text: string, precision: number): Exact | undefined {
  const match = TIMESTAMP.exec(text);
  if (!match || +match[3] > 31) return undefined;
  if (/^ 24:00?:00?(?:\.0*)?$/.test(match[4] ?? '')) {
    const midnight = readTimestamp(text.split(' ', 1)[0], precision);
    return midnight === undefined ? undefined : addMillis(midnight, precision, MS_PER_DAY);
  }
  const day = Math.min(+match[3], daysInMonth(+match[1], +match[2]));
  return parseTimestamp(day === +match[3] ? text : `${match[1]}-${match[2]}-${day}${match[4] ?? ''}`, precision);
}

/** Undefined where text cannot be cast to the type. */
export function textReader(type: SqlType, zone: TimeZone): Reader | undefined {
  if (isInteger(type)) {
    const [min, max] = INTEGER_RANGE[type.kind];
    return (text) => {
      const match = INTEGER.exec(text.trim());
      const value = match ? exactFromDigits(`${match[1]}${match[2] || 0}`) : undefined;
      return value !== undefined && value >= min && value <= max ? value : undefined;
    };
  }
  switch (type.kind) {
    case 'BOOLEAN':
      return (text) => BOOLEANS.get(text.toLowerCase());
    case 'DOUBLE':
      return (text) => parseDouble(text.trim());
    case 'FLOAT':
      return (text) => {
        const value = parseDouble(text.trim());
        return value && Math.fround(value);
      };
    case 'DECIMAL':
      return (text) => {
        const value = parseDecimal(text.trim(), type.scale);
        return value !== undefined && fitsPrecision(value, type.precision) ? value : undefined;
      };
    case 'DATE':
      return readDate;
    case 'TIME':
      return (text) => parseTime(text.includes(':') ? text.trim() : `${text.trim()}:0`, type.precision);
    case 'TIMESTAMP':
      return (text) => readTimestamp(text, type.precision);
    case 'TIMESTAMP_LTZ':
      return (text) => {
        const local = readTimestamp(text, type.precision);
        return local === undefined ? undefined : fromLocalTicks(local, type.precision, zone);
      };
    default:
      return undefined;
  }
}
