import { daysInMonth, epochDay, MS_PER_DAY } from '../../../../types/calendar.ts';
import { floorRemainder } from '../../../../types/exact.ts';
import { findTimeZone, type TimeZone } from '../../../../types/time-zone.ts';
import { type Dialect, MONTH_NAMES, type Part, parsePattern } from './pattern.ts';

export interface Parsed {
  /** The wall-clock time in milliseconds since 1970. */
  readonly millis: number;
  /** The zone or offset that the text names, if any. */
  readonly zone?: TimeZone;
}

type Field = Extract<Part, { letter: string }>;
type Fields = Partial<Record<string, string>>;

const ZONE_LETTERS = 'VzOXxZ';
/** The old three-letter ids that Java still knows and Intl does not, or takes for another place. */
const SHORT_ZONES: Readonly<Record<string, string>> = {
  PST: 'America/Los_Angeles',
  PDT: 'America/Los_Angeles',
  CST: 'America/Chicago',
  CDT: 'America/Chicago',
  EDT: 'America/New_York',
  CTT: 'Asia/Shanghai',
  JST: 'Asia/Tokyo',
  IST: 'Asia/Kolkata',
};

export function namedZone(id: string): TimeZone | undefined {
  return findTimeZone(Object.hasOwn(SHORT_ZONES, id) ? SHORT_ZONES[id] : id);
}

function isNumber(part: Part | undefined): boolean {
  if (typeof part !== 'object' || !('letter' in part)) return false;
  return !`aEG${ZONE_LETTERS}`.includes(part.letter) && !('MLQqec'.includes(part.letter) && part.count >= 3);
}

function fieldSource(field: Field, next: Part | undefined, dialect: Dialect): string {
  const { letter, count } = field;
  if (ZONE_LETTERS.includes(letter)) return '(?:GMT|UTC)?[+-]\\d\\d?(?::?\\d\\d)?|[A-Za-z][\\w/]*';
  if (!isNumber(field)) return letter === 'a' ? '[AaPp][Mm]' : '[A-Za-z]+';
  if (dialect === 'legacy') return isNumber(next) ? `\\d{${count}}` : ' *\\d{1,9}';
  return count === 1 && letter !== 'S' ? '\\d{1,9}' : `\\d{${count}}`;
}

/** The source of a regular expression with a group for each field, which is added to `fields`. */
function sourceOf(parts: readonly Part[], fields: Field[], dialect: Dialect): string {
  const pieces = parts.map((part, i) => {
    if (typeof part === 'string')
      return part.replace(/[^\w]/g, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`);
    if ('optional' in part) return `(?:${sourceOf(part.optional, fields, dialect)})?`;
    fields.push(part);
    return `(${fieldSource(part, parts[i + 1], dialect)})`;
  });
  return pieces.join('');
}

function monthOf(text = '1'): number {
  if (/\d/.test(text)) return Number(text);
  const name = text.toLowerCase();
  return (
    MONTH_NAMES.findIndex((full) => [full, full.slice(0, 3)].some((form) => form.toLowerCase() === name)) + 1 ||
    Number.NaN
  );
}

function yearOf(text = '1970', dialect: Dialect): number {
  if (text.length !== 2) return Number(text);
  // SimpleDateFormat puts a two-digit year within 80 years before and 20 after the present.
  const latest = dialect === 'legacy' ? new Date().getUTCFullYear() + 20 : 2099;
  return latest - floorRemainder(latest - Number(text), 100);
}

function hourOf({ H, k, h, K, a }: Fields): number {
  if (H ?? k) return H ? Number(H) : Number(k) % 24;
  return (Number(h ?? K ?? 0) % 12) + (a?.toUpperCase() === 'PM' ? 12 : 0);
}

function resolve(fields: Fields, dialect: Dialect): number {
  const year = yearOf(fields.y ?? (dialect === 'modern' ? fields.u : undefined) ?? fields.Y, dialect);
  const [month, hour] = [monthOf(fields.M ?? fields.L), hourOf(fields)];
  const [minute, second] = [Number(fields.m ?? 0), Number(fields.s ?? 0)];
  let day = Number(fields.d ?? fields.D ?? 1);
  let millis = Number(fields.S ?? 0);
  if (dialect === 'modern') {
    const isValid = month >= 1 && month <= 12 && day >= 1 && day <= (fields.d ? 31 : 366) && minute < 60 && second < 60;
    if (!isValid || (hour > 23 && hour + minute + second !== 24)) return Number.NaN;
    if (fields.d) day = Math.min(day, daysInMonth(year, month));
    millis = Number((fields.S ?? '').slice(0, 3).padEnd(3, '0'));
  }
  const days = epochDay(year + Math.floor((month - 1) / 12), floorRemainder(month - 1, 12) + 1, 1) + day - 1;
  return days * MS_PER_DAY + ((hour * 60 + minute) * 60 + second) * 1000 + millis;
}

/** The legacy dialect ignores trailing text, and lets a field run over into the next: February 30 is in March. */
export function parser(pattern: string, dialect: Dialect): (text: string) => Parsed | undefined {
  const fields: Field[] = [];
  const source = sourceOf(parsePattern(pattern, dialect), fields, dialect);
  const expression = new RegExp(`^${source}${dialect === 'modern' ? '$' : ''}`);
  const zones = new Map<string, TimeZone | undefined>();
  return (text) => {
    const match = expression.exec(text);
    if (!match) return undefined;
    const found: Fields = {};
    for (const [i, { letter }] of fields.entries())
      found[ZONE_LETTERS.includes(letter) ? 'z' : letter] ??= match[i + 1];
    const millis = resolve(found, dialect);
    if (!Number.isSafeInteger(millis)) return undefined;
    if (found.z === undefined) return { millis };
    const zone = zones.get(found.z) ?? namedZone(found.z);
    if (zone) zones.set(found.z, zone);
    return zone && { millis, zone };
  };
}
