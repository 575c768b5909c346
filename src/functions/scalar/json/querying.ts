import type { Value } from '../../../core/changes.ts';
import { RecordError } from '../../../core/errors.ts';
import { textReader } from '../../../types/casts/from-text.ts';
import type { Argument, ScalarFunction } from '../../../types/function-contract.ts';
import { isText, Types } from '../../../types/sql-type.ts';
import { UTC } from '../../../types/time-zone.ts';
import { rememberingLast, type ScalarBody, scalar } from '../../declare.ts';
import { ANY, many, Strict, TEXT } from '../../parameters.ts';
import { isContainer, type JsonValue, jsonText, parseJson } from './document.ts';
import { jsonPath } from './path.ts';

/** A query often takes many fields from one document, which is then parsed once. */
const documentOf = rememberingLast(parseJson);

/** `fault` is set where a strict path, or the text itself, fails. A `value` of null is the standard's "empty". */
interface Found {
  readonly value: JsonValue;
  readonly lax: boolean;
  readonly fault?: string;
}

function finder(): (text: string, path: string) => Found {
  const compile = rememberingLast(jsonPath);
  return (text, source) => {
    const [document, path] = [documentOf(text), compile(source)];
    if (!path) return { value: null, lax: false, fault: 'the path is not valid' };
    const value = document === undefined ? null : (path.find(document) ?? null);
    const fault = document === undefined ? 'the text is not JSON' : 'the path leads to no value';
    return { value, lax: path.lax, fault: value === null && !path.lax ? fault : undefined };
  };
}

/** Where the values of DEFAULT ... ON EMPTY and ON ERROR are among the arguments. */
const DEFAULT_POSITIONS = [4, 6];

function jsonValue(args: readonly Argument[]): ScalarBody | undefined {
  const { type } = args[2];
  const read = isText(type) ? String : textReader(type, UTC);
  if (!read) return undefined;
  const find = finder();
  const handle = (behaviour: string, fallback: Value, why: string): Value => {
    if (behaviour === 'ERROR') throw new RecordError(why);
    return fallback;
  };
  const evaluate = (
    text: string | null,
    path: string | null,
    _: null,
    onEmpty: string,
    ifEmpty: Value,
    onError: string,
    ifError: Value,
  ): Value => {
    if (text === null || path === null) return null;
    const { value, lax, fault } = find(text, path);
    if (fault) return handle(onError, ifError, fault);
    if (value === null || (lax && isContainer(value))) return handle(onEmpty, ifEmpty, 'the path leads to no scalar');
    return (
      (isContainer(value) ? undefined : read(String(value))) ??
      handle(onError, ifError, 'the path leads to a value of another type')
    );
  };
  return {
    type,
    takesNulls: true,
    argumentTypes: args.map((_, i) => (DEFAULT_POSITIONS.includes(i) ? type : undefined)),
    evaluate,
  };
}

function jsonQuery([, , { type }]: readonly Argument[]): ScalarBody | undefined {
  const asArray = type.kind === 'ARRAY' && isText(type.element);
  if (!asArray && !isText(type)) return undefined;
  const find = finder();
  const write = (value: JsonValue): Value => {
    if (!asArray) return jsonText(value);
    return Array.isArray(value)
      ? value.map((item) => (isContainer(item) ? jsonText(item) : item === null ? null : String(item)))
      : null;
  };
  const handle = (behaviour: string, why: string): Value => {
    if (behaviour === 'ERROR') throw new RecordError(why);
    return behaviour === 'NULL' ? null : write(behaviour === 'EMPTY ARRAY' ? [] : new Map());
  };
  const evaluate = (
    text: string | null,
    path: string | null,
    _: null,
    wrapper: string,
    onEmpty: string,
    onError: string,
  ): Value => {
    if (text === null || path === null) return null;
    const { value, lax, fault } = find(text, path);
    if (fault) return handle(onError, fault);
    const wraps =
      value !== null && (wrapper === 'UNCONDITIONAL' || (wrapper === 'CONDITIONAL' && !Array.isArray(value)));
    if (wraps || isContainer(value)) return write(wraps ? [value] : value);
    return handle(lax ? onEmpty : onError, 'the path leads to no array or object');
  };
  return { type, takesNulls: true, evaluate };
}

function jsonExists(): ScalarBody {
  const find = finder();
  const evaluate = (text: string, path: string, onError: string): Value => {
    const { value, fault } = find(text, path);
    if (!fault) return value !== null;
    if (onError === 'ERROR') throw new RecordError(fault);
    return onError === 'UNKNOWN' ? null : onError === 'TRUE';
  };
  return { type: Types.BOOLEAN, evaluate };
}

function isJson(text: string | null, shape: string): boolean {
  const value = text === null ? undefined : documentOf(text);
  const actual = Array.isArray(value) ? 'ARRAY' : value instanceof Map ? 'OBJECT' : 'SCALAR';
  return value !== undefined && (shape === 'VALUE' || shape === actual);
}

export const jsonQueryFunctions: readonly ScalarFunction[] = [
  scalar({
    syntax: 'JSON_VALUE(json, path [RETURNING type] [NULL | ERROR | DEFAULT value ON EMPTY] [... ON ERROR])',
    description: 'The scalar at the path, by default as text. A path is strict unless it starts with `lax`.',
    example: [`JSON_VALUE('{"a": [1, 2.50]}', '$.a[1]')`, '2.50'],
    takes: [TEXT, TEXT, many(ANY)],
    bind: jsonValue,
  }),
  scalar({
    syntax:
      'JSON_QUERY(json, path [RETURNING ARRAY<STRING>] [WITH [CONDITIONAL] ARRAY WRAPPER] [NULL | ERROR | EMPTY ARRAY | EMPTY OBJECT ON EMPTY] [... ON ERROR])',
    description: 'The array or object at the path, as JSON.',
    example: [`JSON_QUERY('{"a": [1, 2]}', '$.a')`, '[1,2]'],
    takes: [TEXT, TEXT, many(ANY)],
    bind: jsonQuery,
  }),
  scalar({
    syntax: 'JSON_EXISTS(json, path [TRUE | FALSE | UNKNOWN | ERROR ON ERROR])',
    description: 'Whether the path leads to a value that is not null.',
    example: [`JSON_EXISTS('{"a": 1}', '$.b')`, 'false'],
    takes: [TEXT, TEXT, ANY],
    bind: jsonExists,
  }),
  scalar({
    name: 'IS JSON',
    syntax: 'text IS JSON [VALUE | SCALAR | ARRAY | OBJECT]',
    description: 'Whether the text is JSON of that shape.',
    example: ["'[1]' IS JSON ARRAY", 'true'],
    takes: [TEXT, ANY],
    type: Strict.BOOLEAN,
    takesNulls: true,
    evaluate: isJson,
  }),
];
