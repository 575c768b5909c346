/** The two forms in which Flink shows a value: the `print` connector's, and the SQL client's. */
import type { Row, ValueMap } from '../core/changes.ts';
import { inHashMapOrder } from './casts/java-hash.ts';
import { textWriter, type Writer } from './casts/to-text.ts';
import { formatDecimal } from './decimal.ts';
import type { Exact } from './exact.ts';
import { isBinary, type SqlType, Types } from './sql-type.ts';
import { formatTime, formatTimestamp } from './temporal-text.ts';
import type { TimeZone } from './time-zone.ts';
import { changePrecision } from './timestamp.ts';

/** Java's BigDecimal.toString, which takes to an exponent below a millionth. */
export function bigDecimalText(unscaled: Exact, scale: number): string {
  const digits = String(unscaled < 0 ? -unscaled : unscaled);
  const exponent = digits.length - 1 - scale;
  if (scale >= 0 && exponent >= -6) return formatDecimal(unscaled, scale);
  const mantissa = digits.length > 1 ? `${digits[0]}.${digits.slice(1)}` : digits;
  return `${unscaled < 0 ? '-' : ''}${mantissa}E${exponent > 0 ? '+' : ''}${exponent}`;
}

/** java.time writes a fraction in threes, and leaves out zero seconds except in an instant. */
function shortened(text: string, keepSeconds: boolean): string {
  const trimmed = text.replace(/\.000(?:000)*$|(\.(?:\d{3})+?)(?:000)*$/, '$1');
  return !keepSeconds && trimmed.endsWith(':00') ? trimmed.slice(0, -3) : trimmed;
}

function timestampPrinter(precision: number, isInstant: boolean): Writer {
  const digits = Math.ceil(precision / 3) * 3;
  return (value) => {
    const ticks = digits === precision ? (value as Exact) : changePrecision(value as Exact, precision, digits);
    const text = shortened(formatTimestamp(ticks, digits, 'T'), isInstant);
    return `${/^\d{5}/.test(text) ? '+' : ''}${text}${isInstant ? 'Z' : ''}`;
  };
}

function durationText(millis: number): string {
  const parts = { H: Math.trunc(millis / 3_600_000), M: Math.trunc(millis / 60_000) % 60, S: (millis % 60_000) / 1000 };
  const text = Object.entries(parts).map(([unit, amount]) => (amount === 0 ? '' : amount + unit));
  return `PT${text.join('') || '0S'}`;
}

function presentPrinter(type: SqlType, zone: TimeZone): Writer {
  if (isBinary(type)) return (value) => `[${Int8Array.from(value as Uint8Array).join(', ')}]`;
  switch (type.kind) {
    case 'BOOLEAN':
      return String;
    case 'DECIMAL':
      return (value) => bigDecimalText(value as Exact, type.scale);
    case 'TIME':
      return (value) => shortened(formatTime(value as number, 3), false);
    case 'TIMESTAMP':
    case 'TIMESTAMP_LTZ':
      return timestampPrinter(type.precision, type.kind === 'TIMESTAMP_LTZ');
    case 'INTERVAL_YEAR_MONTH':
      return (value) => (value === 0 ? 'P0D' : `P${value}M`);
    case 'INTERVAL_DAY_TIME':
      return durationText as Writer;
    case 'ARRAY': {
      const element = printer(type.element, zone);
      return (value) => `[${(value as Row).map((item) => element(item)).join(', ')}]`;
    }
    case 'MAP':
    case 'MULTISET': {
      const [keyType, entryType] = type.kind === 'MAP' ? [type.key, type.value] : [type.element, Types.INT];
      const [key, entry] = [printer(keyType, zone), printer(entryType, zone)];
      return (value) =>
        `{${inHashMapOrder(value as ValueMap, keyType)
          .map(([k, v]) => `${key(k)}=${entry(v)}`)
          .join(', ')}}`;
    }
    case 'ROW': {
      const fields = type.fields.map((field) => printer(field.type, zone));
      return (value) => `+I[${fields.map((field, i) => field((value as Row)[i])).join(', ')}]`;
    }
    default:
      return textWriter(type, zone);
  }
}

/** A value as the `print` connector writes it, which is Java's `toString`. */
export function printer(type: SqlType, zone: TimeZone): Writer {
  const print = presentPrinter(type, zone);
  return (value) => (value === null ? 'null' : print(value));
}

/** A value as a cell of the SQL client's tableau. */
export function displayer(type: SqlType, zone: TimeZone): Writer {
  const write = textWriter(type, zone, true);
  return (value) => (value === null ? '<NULL>' : write(value));
}
