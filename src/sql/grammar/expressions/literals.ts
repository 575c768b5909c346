import type { Value } from '../../../core/changes.ts';
import { exactFromDigits, INTEGER_RANGE } from '../../../types/exact.ts';
import { MAX_DECIMAL_PRECISION, type SqlType, Types, withNullability } from '../../../types/sql-type.ts';
import { parseDate, parseTime, parseTimestamp } from '../../../types/temporal-text.ts';
import type { Name } from '../../ast/names.ts';
import type { LiteralExpr } from '../../ast/query.ts';
import type { Cursor } from '../../cursor.ts';
import type { Token } from '../../lexer.ts';
import { intervalLiteral } from './intervals.ts';

const TEMPORAL_FORMS = { DATE: 'yyyy-MM-dd', TIME: 'HH:mm:ss', TIMESTAMP: 'yyyy-MM-dd HH:mm:ss' };

export function literalFrom(c: Cursor, start: Token, value: Value, type: SqlType): LiteralExpr {
  return { kind: 'literal', value, type: withNullability(type, value === null), span: c.spanFrom(start) };
}

/** The sign is part of the literal, so that the least INT is an INT. */
function numberLiteral(c: Cursor): LiteralExpr {
  const start = c.token;
  const sign = c.accept('-') ? '-' : '';
  const { text } = c.next();
  const outOfRange = (): never => c.refuse('This number is out of range.', c.spanFrom(start));
  if (/e/i.test(text))
    return Number.isFinite(Number(text)) ? literalFrom(c, start, Number(sign + text) + 0, Types.DOUBLE) : outOfRange();
  const [whole, fraction = ''] = text.split('.');
  const digits = Math.max(1, whole.replace(/^0+(?=\d)/, '').length + fraction.length);
  const precision = digits > MAX_DECIMAL_PRECISION && Number(whole) === 0 ? fraction.length : digits;
  if (precision > MAX_DECIMAL_PRECISION) outOfRange();
  const value = exactFromDigits(sign + whole + fraction);
  const fits = (kind: 'INT' | 'BIGINT'): boolean =>
    fraction === '' && value >= INTEGER_RANGE[kind][0] && value <= INTEGER_RANGE[kind][1];
  if (fits('INT')) return literalFrom(c, start, value, Types.INT);
  return literalFrom(c, start, value, fits('BIGINT') ? Types.BIGINT : Types.decimal(precision, fraction.length));
}

/** Strings that follow each other on new lines are one. */
function joinedStrings(c: Cursor): string {
  let last = c.next();
  let { text } = last;
  while (c.token.kind === 'string' && c.source.text.slice(last.end, c.token.start).includes('\n')) {
    last = c.next();
    text += last.text;
  }
  return text;
}

function unicodeText(c: Cursor, start: Token): string {
  const text = joinedStrings(c);
  const mark = c.accept('UESCAPE') ? c.string().text : '\\';
  if (mark.length !== 1) c.refuse('UESCAPE takes one character.', c.spanFrom(start));
  const code = `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return text.replace(new RegExp(`${code}(${code}|[0-9a-f]{4}|\\+(?:0[0-9a-f]|10)[0-9a-f]{4})?`, 'gi'), (_, body) => {
    if (body === undefined) c.refuse('A Unicode escape needs four hexadecimal digits.', c.spanFrom(start));
    return body === mark ? mark : String.fromCodePoint(Number.parseInt(body, 16));
  });
}

const C_ESCAPES: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };

function unescapeC(text: string): string {
  return text.replace(/\\(u[0-9a-fA-F]{4}|x[0-9a-fA-F]{1,2}|[0-7]{1,3}|.)/gs, (_, body: string) => {
    if (/^[0-7]/.test(body)) return String.fromCharCode(Number.parseInt(body, 8));
    return body.length > 1 ? String.fromCharCode(Number.parseInt(body.slice(1), 16)) : (C_ESCAPES[body] ?? body);
  });
}

/** A string, or one with a prefix: `x'00ff'`, `U&'\4F60'`, `E'\n'`, `N'text'` or `_UTF8'text'`. */
function stringLiteral(c: Cursor): LiteralExpr | undefined {
  const start = c.token;
  const ofText = (text: string): LiteralExpr => literalFrom(c, start, text, Types.char(text.length));
  if (start.kind === 'string') return ofText(joinedStrings(c));
  if (start.key === 'U' && c.peek(2).kind === 'string' && c.accept('U', '&')) return ofText(unicodeText(c, start));
  if (c.source.text[start.end] !== "'" || c.peek().kind !== 'string' || !/^([XEN]|_\w+)$/.test(start.key))
    return undefined;
  c.next();
  const text = joinedStrings(c);
  if (start.key !== 'X') return ofText(start.key === 'E' ? unescapeC(text) : text);
  if (text.length % 2 === 1 || /[^0-9a-f]/i.test(text))
    c.refuse('A binary literal needs pairs of hexadecimal digits.', c.spanFrom(start));
  return literalFrom(c, start, Buffer.from(text, 'hex'), Types.binary(text.length / 2));
}

/** Where only a string can stand, as in an option: `'\t'` is written `U&'\0009'`. */
export function plainString(c: Cursor, what?: string): Name {
  const start = c.token;
  const found = start.kind === 'word' && start.key !== 'X' ? stringLiteral(c) : undefined;
  return found ? { text: found.value as string, span: found.span } : c.string(what);
}

/** The quoted text of a date or time whose first words, from `start`, have been taken. */
export function temporalLiteral(c: Cursor, kind: keyof typeof TEMPORAL_FORMS, start: Token): LiteralExpr {
  const text = c.string().text.trim();
  const precision = Math.min(9, /\.(\d*)$/.exec(text)?.[1].length ?? 0);
  const read = (): [Value | undefined, SqlType] => {
    if (kind === 'DATE') return [parseDate(text), Types.DATE];
    if (kind === 'TIME') return [parseTime(text, precision), Types.time(Math.min(precision, 3))];
    return [/:.*[Z+-]/.test(text) ? undefined : parseTimestamp(text, precision), Types.timestamp(precision)];
  };
  const [value, type] = read();
  if (value === undefined)
    c.refuse(`This is not a valid ${kind}.`, c.spanFrom(start), `Write one that exists, as '${TEMPORAL_FORMS[kind]}'.`);
  return literalFrom(c, start, value, type);
}

/** As in Flink, the text is read in UTC whatever the job's zone. */
function instantLiteral(c: Cursor, start: Token): LiteralExpr {
  const { value, type } = temporalLiteral(c, 'TIMESTAMP', start);
  return literalFrom(c, start, value, Types.timestampLtz('precision' in type ? type.precision : 0));
}

/** Undefined where no literal comes next. */
export function literal(c: Cursor): LiteralExpr | undefined {
  const start = c.token;
  if (start.kind === 'number' || (start.key === '-' && c.peek().kind === 'number')) return numberLiteral(c);
  switch (start.key) {
    case 'TRUE':
    case 'FALSE':
      return literalFrom(c, start, c.next().key === 'TRUE', Types.BOOLEAN);
    case 'NULL':
    case 'UNKNOWN':
      return literalFrom(c, start, null, c.next().key === 'NULL' ? Types.NULL : Types.BOOLEAN);
    case 'DATE':
    case 'TIME':
    case 'TIMESTAMP':
      if (c.peek().kind === 'string') return temporalLiteral(c, start.key, c.next());
      return c.accept('TIMESTAMP', 'WITH', 'LOCAL', 'TIME', 'ZONE') ? instantLiteral(c, start) : undefined;
    case 'INTERVAL': {
      const { kind } = c.peek(['-', '+'].includes(c.peek().key) ? 2 : 1);
      return kind === 'string' || c.peek().kind === 'number' ? intervalLiteral(c) : undefined;
    }
    default:
      return stringLiteral(c);
  }
}
