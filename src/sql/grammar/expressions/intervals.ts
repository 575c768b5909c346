import { notNull, type SqlType } from '../../../types/sql-type.ts';
import type { LiteralExpr } from '../../ast/query.ts';
import type { Cursor } from '../../cursor.ts';

/** Months, or milliseconds. */
const UNIT_SIZE: Readonly<Record<string, number>> = {
  ...{ YEAR: 12, QUARTER: 3, MONTH: 1 },
  ...{ WEEK: 604_800_000, DAY: 86_400_000, HOUR: 3_600_000, MINUTE: 60_000, SECOND: 1000 },
};
const RANGES = [
  ['YEAR', 'MONTH'],
  ['DAY', 'HOUR', 'MINUTE', 'SECOND'],
];
const SEPARATOR_BEFORE: Readonly<Record<string, string>> = { MONTH: '-', HOUR: ' ', MINUTE: ':', SECOND: ':' };

function unit(c: Cursor): string {
  const units = Object.keys(UNIT_SIZE);
  const name = c.acceptOneOf(...units.map((one) => `${one}S`))?.slice(0, -1) ?? c.expectOneOf(...units);
  if (c.at('(')) c.parenthesized(() => c.integer());
  return name;
}

/** `units` are the fields that a literal of the type has. */
export function intervalQualifier(c: Cursor): { type: SqlType; units: readonly string[] } {
  const start = c.token;
  const first = unit(c);
  let units = [first];
  if (c.accept('TO')) {
    const last = unit(c);
    const range = RANGES.find((names) => names.includes(first)) ?? [];
    units = range.slice(range.indexOf(first), range.indexOf(last) + 1);
    if (units.length < 2) c.refuse(`There is no interval of ${first} TO ${last}.`, c.spanFrom(start));
  }
  const kind = UNIT_SIZE[first] < 1000 ? 'INTERVAL_YEAR_MONTH' : 'INTERVAL_DAY_TIME';
  const qualifier = units.length === 1 ? first : `${first} TO ${units.at(-1)}`;
  return { type: { kind, qualifier, nullable: true }, units };
}

/** Whether a unit of an interval comes `distance` tokens ahead. */
export function atIntervalUnit(c: Cursor, distance = 0): boolean {
  return Object.hasOwn(UNIT_SIZE, c.peek(distance).key.replace(/S$/, ''));
}

/** One of the unit that comes next, such as DAY. */
export function unitInterval(c: Cursor): LiteralExpr {
  const start = c.token;
  const { type, units } = intervalQualifier(c);
  if (units.length > 1) c.refuse('An interval of a computed amount has a single unit.', c.spanFrom(start));
  return { kind: 'literal', type: notNull(type), value: UNIT_SIZE[units[0]], span: c.spanFrom(start) };
}

function intervalValue(text: string, units: readonly string[]): number | undefined {
  const fields = units.map((name, i) => `${i === 0 ? '' : SEPARATOR_BEFORE[name]}(\\d+)`).join('');
  const match = new RegExp(`^([+-]?)${fields}${units.at(-1) === 'SECOND' ? '(?:\\.(\\d*))?' : ''}$`).exec(text.trim());
  if (!match) return undefined;
  let total = Number((match[units.length + 2] ?? '').slice(0, 3).padEnd(3, '0'));
  for (const [i, name] of units.entries()) {
    const amount = Number(match[i + 2]) * UNIT_SIZE[name];
    if (i > 0 && amount >= UNIT_SIZE[units[i - 1]]) return undefined;
    total += amount;
  }
  if (!Number.isSafeInteger(total)) return undefined;
  return match[1] === '-' ? 0 - total : total;
}

export function intervalLiteral(c: Cursor): LiteralExpr {
  const start = c.next();
  const negative = c.acceptOneOf('-', '+') === '-';
  const { text } =
    c.token.kind === 'number' ? c.next() : c.string("an amount in single quotes, as in INTERVAL '5' SECOND");
  const { type, units } = intervalQualifier(c);
  const value = intervalValue(text, units);
  if (value === undefined) {
    const example = units.map((name, i) => (i === 0 ? '1' : `${SEPARATOR_BEFORE[name]}02`)).join('');
    c.refuse('This is not a valid interval.', c.spanFrom(start), `Write its amount like '${example}'.`);
  }
  return { kind: 'literal', type: notNull(type), value: negative ? 0 - value : value, span: c.spanFrom(start) };
}
