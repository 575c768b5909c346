/** Scalar values as Flink's json and csv formats write them. */
import type { Value } from '../../core/changes.ts';
import { formatDouble, formatFloat } from '../../types/casts/float-text.ts';
import { formatDecimal } from '../../types/decimal.ts';
import type { Exact } from '../../types/exact.ts';
import type { SqlType } from '../../types/sql-type.ts';
import { formatDate, formatTime, formatTimestamp } from '../../types/temporal-text.ts';
import { type TimestampStandard, zoneMark } from './text-values.ts';

export type TextWriter = (value: Value) => string;

const ZERO = 0x30;
const POINT = 0x2e;

function withoutTrailingZeros(text: string, hasFraction: boolean): string {
  if (!hasFraction) return text;
  let end = text.length;
  while (text.charCodeAt(end - 1) === ZERO) end--;
  return text.slice(0, text.charCodeAt(end - 1) === POINT ? end - 1 : end);
}

/** As Java prints a BigDecimal whose trailing zeros were stripped: 1000 is `1E+3`, and 0.0000001 is `1E-7`. */
function shortestDecimal(unscaled: Exact, scale: number): string {
  if (unscaled === 0) return '0';
  const plain = withoutTrailingZeros(formatDecimal(unscaled, scale), scale > 0);
  if (plain.charCodeAt(plain.length - 1) !== ZERO && (scale < 7 || !/^-?0\.0{6}/.test(plain))) return plain;
  const all = String(unscaled < 0 ? -unscaled : unscaled);
  const rest = all.slice(1).replace(/0+$/, '');
  const exponent = all.length - 1 - scale;
  return `${unscaled < 0 ? '-' : ''}${all[0]}${rest && `.${rest}`}E${exponent > 0 ? '+' : ''}${exponent}`;
}

/** Gives undefined for a type that has no such text. The writer is not for NULL. */
export function textWriter(type: SqlType, standard: TimestampStandard, plainDecimals: boolean): TextWriter | undefined {
  switch (type.kind) {
    case 'NULL':
    case 'BOOLEAN':
    case 'TINYINT':
    case 'SMALLINT':
    case 'INT':
    case 'BIGINT':
    case 'CHAR':
    case 'VARCHAR':
      return (value) => `${value}`;
    case 'FLOAT':
      return (value) => formatFloat(value as number);
    case 'DOUBLE':
      return (value) => formatDouble(value as number);
    case 'DECIMAL':
      return (value) => (plainDecimals ? formatDecimal : shortestDecimal)(value as Exact, type.scale);
    case 'BINARY':
    case 'VARBINARY':
      return (value) => Buffer.from(value as Uint8Array).toString('base64');
    case 'DATE':
      return (value) => formatDate(value as number);
    case 'TIME':
      return (value) => withoutTrailingZeros(formatTime(value as number, 3), true);
    case 'TIMESTAMP':
    case 'TIMESTAMP_LTZ': {
      const { precision } = type;
      const [separator, zone] = [standard === 'SQL' ? ' ' : 'T', zoneMark(type, standard)];
      return (value) =>
        withoutTrailingZeros(formatTimestamp(value as Exact, precision, separator), precision > 0) + zone;
    }
    default:
      return undefined;
  }
}
