import type { Row, Value, ValueMap } from '../../core/changes.ts';
import { formatDecimal } from '../decimal.ts';
import type { Exact } from '../exact.ts';
import { isBinary, type SqlType } from '../sql-type.ts';
import { formatDate, formatTime, formatTimestamp } from '../temporal-text.ts';
import type { TimeZone } from '../time-zone.ts';
import { formatDouble, formatFloat } from './float-text.ts';
import { toLocalTicks } from './temporal.ts';

export type Writer = (value: Value) => string;

export function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

function intervalText(value: number, kind: SqlType['kind']): string {
  const [sign, size] = [value < 0 ? '-' : '+', Math.abs(value)];
  if (kind === 'INTERVAL_YEAR_MONTH') return `${sign}${Math.floor(size / 12)}-${String(size % 12).padStart(2, '0')}`;
  return `${sign}${Math.floor(size / 86_400_000)} ${formatTime(size % 86_400_000, 3)}`;
}

/** What CAST to STRING gives. For `display`, bytes are written as `x'00ff'` and are not decoded. */
export function textWriter(type: SqlType, zone: TimeZone, display = false): Writer {
  const inner = (of: SqlType): Writer => {
    const write = textWriter(of, zone, display);
    return (value) => (value === null ? 'NULL' : write(value));
  };
  if (isBinary(type))
    return (value) =>
      display ? `x'${bufferOf(value as Uint8Array).toString('hex')}'` : bufferOf(value as Uint8Array).toString();
  switch (type.kind) {
    case 'BOOLEAN':
      return (value) => (value ? 'TRUE' : 'FALSE');
    case 'FLOAT':
      return formatFloat as Writer;
    case 'DOUBLE':
      return formatDouble as Writer;
    case 'DECIMAL':
      return (value) => formatDecimal(value as Exact, type.scale);
    case 'DATE':
      return formatDate as Writer;
    case 'TIME':
      return (value) => formatTime(value as number, Math.min(type.precision, 3));
    case 'TIMESTAMP':
      return (value) => formatTimestamp(value as Exact, type.precision);
    case 'TIMESTAMP_LTZ':
      return (value) => formatTimestamp(toLocalTicks(value as Exact, type.precision, zone), type.precision);
    case 'INTERVAL_YEAR_MONTH':
    case 'INTERVAL_DAY_TIME':
      return (value) => intervalText(value as number, type.kind);
    case 'ARRAY': {
      const element = inner(type.element);
      return (value) => `[${(value as Row).map((item) => element(item)).join(', ')}]`;
    }
    case 'MAP':
    case 'MULTISET': {
      const [key, entry] = type.kind === 'MAP' ? [inner(type.key), inner(type.value)] : [inner(type.element), String];
      return (value) => `{${Array.from(value as ValueMap, ([k, v]) => `${key(k)}=${entry(v)}`).join(', ')}}`;
    }
    case 'ROW': {
      const labels = type.fields.map(({ name }) => (type.className === undefined ? '' : `${name}=`));
      const fields = type.fields.map((field) => inner(field.type));
      return (value) => `(${fields.map((field, i) => labels[i] + field((value as Row)[i])).join(', ')})`;
    }
    default:
      return String;
  }
}
