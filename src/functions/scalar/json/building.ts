import type { Row, Value, ValueMap } from '../../../core/changes.ts';
import { RecordError } from '../../../core/errors.ts';
import { formatDouble } from '../../../types/casts/float-text.ts';
import { bufferOf, textWriter, type Writer } from '../../../types/casts/to-text.ts';
import type { Exact } from '../../../types/exact.ts';
import type { ScalarFunction } from '../../../types/function-contract.ts';
import { printer } from '../../../types/printed.ts';
import {
  isBinary,
  isFloating,
  isNumeric,
  isTimestamp,
  isVariant,
  notNull,
  type SqlType,
  Types,
} from '../../../types/sql-type.ts';
import { formatTimestamp } from '../../../types/temporal-text.ts';
import { UTC } from '../../../types/time-zone.ts';
import { scalar } from '../../declare.ts';
import { ANY, BOOLEAN, many, optional, Strict, TEXT } from '../../parameters.ts';
import { JsonNumber, type JsonValue, jsonText, objectText, parseJson } from './document.ts';

const TRAILING_ZEROS = /\.0*$|(\.\d*?)0*$/;

function presentWriter(type: SqlType): Writer {
  const [print, write] = [printer(type, UTC), textWriter(type, UTC)];
  // Flink widens a FLOAT first, so 1.1 is written as 1.100000023841858.
  if (isFloating(type))
    return (value) => (Number.isFinite(value) ? String(new JsonNumber(formatDouble(value as number))) : `"${value}"`);
  if (isNumeric(type) || type.kind === 'BOOLEAN' || isVariant(type)) return print;
  if (isBinary(type)) return (value) => `"${bufferOf(value as Uint8Array).toString('base64')}"`;
  if (isTimestamp(type)) {
    const suffix = type.kind === 'TIMESTAMP_LTZ' ? 'Z' : '';
    return (value) =>
      `"${formatTimestamp(value as Exact, type.precision, 'T').replace(TRAILING_ZEROS, '$1')}${suffix}"`;
  }
  if (type.kind === 'ARRAY') {
    const element = jsonWriter(type.element);
    return (value) => `[${(value as Row).map((item) => element(item)).join(',')}]`;
  }
  if (type.kind === 'ROW') {
    const fields = type.fields.map((field) => jsonWriter(field.type));
    return (value) => objectText(type.fields.map(({ name }, i) => [name, fields[i]((value as Row)[i])]));
  }
  if (type.kind !== 'MAP' && type.kind !== 'MULTISET') return (value) => JSON.stringify(write(value));
  const key = textWriter(type.kind === 'MAP' ? type.key : type.element, UTC);
  const entry = jsonWriter(type.kind === 'MAP' ? type.value : Types.INT);
  return (value) => objectText(Array.from(value as ValueMap, ([k, v]) => [key(objectKey(k)), entry(v)]));
}

export function jsonWriter(type: SqlType): Writer {
  const write = presentWriter(type);
  return (value) => (value === null ? 'null' : write(value));
}

export function objectKey(key: Value): string {
  if (key === null) throw new RecordError('the key of a JSON object is NULL');
  return key as string;
}

function validated(text: string): JsonValue {
  const document = parseJson(text);
  if (document === undefined) throw new RecordError('the text is not JSON');
  return document;
}

/** A VARIANT holds a number with an exponent as a DOUBLE, and a decimal without its trailing zeros. */
function variantText(document: JsonValue): string {
  return jsonText(document, (number) => {
    const text = String(number);
    return text.includes('E') ? formatDouble(Number(text)) : text.replace(TRAILING_ZEROS, '$1');
  });
}

function quote(text: string): string {
  const unicode = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(text)
    .replaceAll('/', '\\/')
    .replace(/[\u0080-\uffff]/g, unicode);
}

function unquote(text: string): string {
  const value = text.startsWith('"') && text.endsWith('"') ? parseJson(text) : undefined;
  return typeof value === 'string' ? value : text;
}

export const jsonBuildingFunctions: readonly ScalarFunction[] = [
  scalar({
    syntax: 'JSON_OBJECT([KEY] key VALUE value, ... [NULL | ABSENT ON NULL])',
    description: 'A JSON object, with its keys sorted.',
    example: ["JSON_OBJECT('b' VALUE 1, 'a' VALUE JSON_ARRAY())", '{"a":[],"b":1}'],
    takes: [many(ANY)],
    bind: ([onNull, ...args]) => {
      if (args.some(({ type }, i) => i % 2 === 0 && !TEXT.accepts(type))) return undefined;
      const writers = args.map(({ type }) => jsonWriter(type));
      const evaluate = (_: string, ...values: Value[]): string => {
        const isKept = (value: Value, i: number): boolean =>
          i % 2 === 1 && (value !== null || onNull.constant === 'NULL');
        return objectText(
          values.flatMap((value, i) =>
            isKept(value, i) ? [[objectKey(values[i - 1]), writers[i](value)] as const] : [],
          ),
        );
      };
      return { type: Strict.STRING, takesNulls: true, evaluate };
    },
  }),
  scalar({
    syntax: 'JSON_ARRAY(value, ... [NULL | ABSENT ON NULL])',
    description: 'A JSON array, by default without the NULLs.',
    example: ["JSON_ARRAY(1, 'a', NULL)", '[1,"a"]'],
    takes: [many(ANY)],
    bind: ([onNull, ...args]) => {
      const writers = args.map(({ type }) => jsonWriter(type));
      const evaluate = (_: string, ...values: Value[]): string =>
        `[${values.flatMap((value, i) => (value === null && onNull.constant === 'ABSENT' ? [] : writers[i](value))).join(',')}]`;
      return { type: Strict.STRING, takesNulls: true, evaluate };
    },
  }),
  scalar({
    syntax: 'JSON(text)',
    description: 'Inside JSON_OBJECT or JSON_ARRAY, puts the text in as JSON and not as a string.',
    example: ["JSON_ARRAY(JSON('[1]'))", '[[1]]'],
    takes: [TEXT],
    type: Types.STRING,
    evaluate: (text: string) => (text.trim() === '' ? null : jsonText(validated(text))),
  }),
  scalar({
    syntax: 'JSON_STRING(value)',
    description: 'Any value as JSON.',
    example: ['JSON_STRING(ARRAY[1, 2])', '[1,2]'],
    takes: [ANY],
    bind: ([{ type }]) => ({ type: Strict.STRING, evaluate: jsonWriter(type) }),
  }),
  scalar({
    syntax: 'JSON_QUOTE(text)',
    description: 'The text as a JSON string in ASCII.',
    example: ["JSON_QUOTE('é')", '"\\u00e9"'],
    takes: [TEXT],
    type: Strict.STRING,
    evaluate: quote,
  }),
  scalar({
    syntax: 'JSON_UNQUOTE(text)',
    description: 'The content of a JSON string. Other text stays as it is.',
    example: [`JSON_UNQUOTE('"a"')`, 'a'],
    takes: [TEXT],
    type: Strict.STRING,
    evaluate: unquote,
  }),
  scalar({
    syntax: 'PARSE_JSON(text [, allow_duplicate_keys])',
    description: 'The JSON as a VARIANT. Of duplicate keys, the last wins.',
    example: ["PARSE_JSON('[1, 2]')", '[1,2]'],
    takes: [TEXT, optional(BOOLEAN)],
    type: notNull(Types.VARIANT),
    evaluate: (text: string) => variantText(validated(text)),
  }),
  scalar({
    syntax: 'TRY_PARSE_JSON(text [, allow_duplicate_keys])',
    description: 'Like PARSE_JSON, but NULL for text that is not JSON.',
    example: ["TRY_PARSE_JSON('{')", 'null'],
    takes: [TEXT, optional(BOOLEAN)],
    type: Types.VARIANT,
    evaluate: (text: string) => {
      const document = parseJson(text);
      return document === undefined ? null : variantText(document);
    },
  }),
];
