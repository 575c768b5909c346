/** Java's String.format, for the conversions that fit SQL values. */
import type { Value } from '../../../core/changes.ts';
import { textWriter } from '../../../types/casts/to-text.ts';
import { formatDecimal, rescale } from '../../../types/decimal.ts';
import type { Exact } from '../../../types/exact.ts';
import type { ScalarFunction } from '../../../types/function-contract.ts';
import { printer } from '../../../types/printed.ts';
import { isFloating, isInteger, type SqlType, Types } from '../../../types/sql-type.ts';
import { UTC } from '../../../types/time-zone.ts';
import { scalar } from '../../declare.ts';
import { ANY, many, TEXT } from '../../parameters.ts';
import { roundDouble } from '../numbers/rounding.ts';

const SPECIFIER = /%(?:(\d+)\$)?([-#+ 0,(]*)(\d{1,4})?(?:\.(\d{1,3}))?(.?)/gs;
const BITS = { TINYINT: 8, SMALLINT: 16, INT: 32, BIGINT: 64 };

function fixed(size: number, places: number): string {
  const [unscaled, scale] = roundDouble(size, places);
  return formatDecimal(rescale(unscaled, scale, places), places);
}

function scientific(size: number, places: number): string {
  const [mantissa, exponent] = size.toExponential().split('e');
  const digits = fixed(Number(mantissa), places);
  if (digits.startsWith('10')) return scientific(Number(`1e${Number(exponent) + 1}`), places);
  return `${digits}e${exponent[0]}${exponent.slice(1).padStart(2, '0')}`;
}

function general(size: number, digits: number): string {
  const text = scientific(size, digits - 1);
  const exponent = Number(text.split('e')[1]);
  return exponent >= -4 && exponent < digits ? fixed(size, digits - 1 - exponent) : text;
}

/** With its sign, but no grouping or padding. Undefined where the conversion does not fit the type. */
function numberText(conversion: string, value: Exact, type: SqlType, places = 6): string | undefined {
  if (isInteger(type)) {
    if (conversion === 'd') return String(value);
    return 'xo'.includes(conversion)
      ? BigInt.asUintN(BITS[type.kind], BigInt(value)).toString(conversion === 'x' ? 16 : 8)
      : undefined;
  }
  if (!isFloating(type) || !'feg'.includes(conversion)) return undefined;
  if (!Number.isFinite(value)) return String(value);
  const write = conversion === 'f' ? fixed : conversion === 'e' ? scientific : general;
  return (value < 0 ? '-' : '') + write(Math.abs(Number(value)), conversion === 'g' ? places || 1 : places);
}

function decorated(text: string, flags: string, width: number): string {
  let digits = text.replace('-', (mark, at) => (at === 0 ? '' : mark));
  if (flags.includes(',')) digits = digits.replace(/^\d+/, (whole) => whole.replace(/\B(?=(?:\d{3})+$)/g, ','));
  const negative = flags.includes('(') ? ['(', ')'] : ['-', ''];
  const [before, after] = text.startsWith('-') ? negative : [/[+ ]/.exec(flags)?.[0] ?? '', ''];
  return before + digits.padStart(flags.includes('0') ? width - before.length - after.length : 0, '0') + after;
}

function converted(
  conversion: string,
  value: Value,
  type: SqlType,
  flags: string,
  width: number,
  places?: number,
): string | undefined {
  if (conversion === 'b') return String(value !== null && value !== false);
  if (value === null) return 'null'.slice(0, places);
  if (conversion === 's') return (type.kind === 'DECIMAL' ? textWriter : printer)(type, UTC)(value).slice(0, places);
  if (conversion === 'c') return isInteger(type) ? String.fromCodePoint(Number(value)) : undefined;
  const text = numberText(conversion, value as Exact, type, places);
  return text && decorated(flags.includes('#') && conversion === 'x' ? `0x${text}` : text, flags, width);
}

function printf(format: string, values: readonly Value[], types: readonly SqlType[]): string | null {
  let next = 0;
  let failed = false;
  const result = format.replace(SPECIFIER, (_, position, flags: string, size = '0', places, letter: string) => {
    if (letter === '%' || letter === 'n') return letter === 'n' ? '\n' : '%';
    const [index, width, conversion] = [position ? Number(position) - 1 : next++, Number(size), letter.toLowerCase()];
    const text =
      letter &&
      types[index] &&
      converted(conversion, values[index], types[index], flags, width, places && Number(places));
    failed ||= letter === '' || text === undefined;
    const cased = (letter === conversion ? text : text?.toUpperCase()) ?? '';
    return flags.includes('-') ? cased.padEnd(width) : cased.padStart(width);
  });
  return failed ? null : result;
}

export const printfFunction: ScalarFunction = scalar({
  syntax: 'PRINTF(format, value, ...)',
  description:
    "The values in one of Java's formats (%s, %d, %f, %e, %g, %x, %o, %c, %b); NULL where they do not fit it.",
  example: ["PRINTF('%s has %03d', 'a', 7)", 'a has 007'],
  takes: [TEXT, many(ANY)],
  bind: ([, ...args]) => {
    const types = args.map(({ type }) => type);
    const evaluate = (format: string | null, ...values: Value[]): Value =>
      format === null ? null : printf(format, values, types);
    return { type: Types.STRING, takesNulls: true, evaluate };
  },
});
