import type { Row, Value } from '../../../core/changes.ts';
import { RecordError } from '../../../core/errors.ts';
import { commonType } from '../../../types/coercion.ts';
import { comparator, sortComparator, valuesEqual } from '../../../types/compare.ts';
import type { Argument, ScalarFunction } from '../../../types/function-contract.ts';
import { type Key, keyOfValue } from '../../../types/key.ts';
import { isText, notNull, type SqlType, Types, withNullability } from '../../../types/sql-type.ts';
import { type Evaluator, scalar } from '../../declare.ts';
import { ANY, ARRAY, BOOLEAN, INT, many, optional, type Parameter, Strict, TEXT } from '../../parameters.ts';
import { typesOf } from './constructors.ts';

type Words = readonly [syntax: string, description: string, sql: string, printed: string];

function described([syntax, description, sql, printed]: Words): Pick<ScalarFunction, 'syntax' | 'description'> & {
  example: [string, string];
} {
  return { syntax, description, example: [sql, printed] };
}

export function elementOf({ type }: Argument): SqlType {
  return 'element' in type ? type.element : Types.NULL;
}

/** The element may be NULL, and is converted along with the array. */
function withElement(
  words: Words,
  result: SqlType | undefined,
  apply: (array: Row, element: Value) => Value,
): ScalarFunction {
  return scalar({
    ...described(words),
    takes: [ARRAY, ANY],
    bind: ([array, value]) => {
      const element = commonType([elementOf(array), value.type]);
      if (!element) return undefined;
      const type = result ?? notNull(Types.array(element));
      return {
        type: withNullability(type, type.nullable || array.type.nullable),
        argumentTypes: [Types.array(element), element],
        takesNulls: true,
        evaluate: (items: Row | null, item: Value) => (items === null ? null : apply(items, item)),
      };
    },
  });
}

/** The result has the common type of the arrays among the arguments. */
function onArrays(words: Words, takes: Parameter[], evaluate: Evaluator): ScalarFunction {
  return scalar({
    ...described(words),
    takes,
    bind: (args) => {
      const type = commonType(typesOf(args).filter(ARRAY.accepts));
      return (
        type && {
          type: notNull(type),
          argumentTypes: args.map((one) => (ARRAY.accepts(one.type) ? type : Types.INT)),
          evaluate,
        }
      );
    },
  });
}

function distinct(array: Row): Row {
  return [...new Map(array.map((item) => [keyOfValue(item), item])).values()];
}

function except(array: Row, others: Row): Row {
  const excluded = new Set<Key>(others.map(keyOfValue));
  return distinct(array).filter((item) => !excluded.has(keyOfValue(item)));
}

function slice(array: Row, start: number, end = array.length): Row {
  const position = (at: number): number => Math.max(1, at < 0 ? at + array.length + 1 : at);
  return array.slice(position(start) - 1, end < -array.length ? 0 : position(end));
}

function extreme(name: string, sign: number, printed: string): ScalarFunction {
  return scalar({
    ...described([
      `${name}(array)`,
      `The ${sign > 0 ? 'greatest' : 'least'} element that is not NULL.`,
      `${name}(ARRAY[2, 1, 3])`,
      printed,
    ]),
    takes: [ARRAY],
    bind: ([array]) => {
      const compare = comparator(elementOf(array));
      const better = (best: Value, item: Value): Value =>
        item !== null && (best === null || sign * compare(item, best) > 0) ? item : best;
      return { type: withNullability(elementOf(array), true), evaluate: (items: Row) => items.reduce(better, null) };
    },
  });
}

export const arrayFunctions: readonly ScalarFunction[] = [
  scalar({
    ...described([
      'CARDINALITY(collection)',
      'The number of elements of an array, or of entries of a map or multiset.',
      'CARDINALITY(ARRAY[7, 8])',
      '2',
    ]),
    takes: [{ accepts: ({ kind }) => kind === 'ARRAY' || kind === 'MAP' || kind === 'MULTISET' }],
    type: Strict.INT,
    evaluate: (collection: Row | Map<Value, Value>) => ('size' in collection ? collection.size : collection.length),
  }),
  scalar({
    ...described([
      'ELEMENT(array)',
      'The only element; NULL for an empty array, and an error for a longer one.',
      'ELEMENT(ARRAY[7])',
      '7',
    ]),
    takes: [ARRAY],
    bind: ([array]) => ({
      type: withNullability(elementOf(array), true),
      evaluate: (items: Row) => {
        if (items.length > 1) throw new RecordError('the array has more than one element');
        return items[0] ?? null;
      },
    }),
  }),
  withElement(
    [
      'ARRAY_CONTAINS(array, value)',
      'Whether the array holds the value, which may be NULL.',
      'ARRAY_CONTAINS(ARRAY[1, 2], 2)',
      'true',
    ],
    Strict.BOOLEAN,
    (array, value) => array.some((item) => valuesEqual(item, value)),
  ),
  withElement(
    [
      'ARRAY_POSITION(array, value)',
      'Where the value first occurs, counted from 1; 0 if nowhere.',
      'ARRAY_POSITION(ARRAY[7, 8], 8)',
      '2',
    ],
    Types.INT,
    (array, value) => (value === null ? null : array.findIndex((item) => valuesEqual(item, value)) + 1),
  ),
  withElement(
    ['ARRAY_APPEND(array, value)', 'The array with the value at its end.', 'ARRAY_APPEND(ARRAY[1], 2)', '[1, 2]'],
    undefined,
    (array, value) => [...array, value],
  ),
  withElement(
    ['ARRAY_PREPEND(array, value)', 'The array with the value at its start.', 'ARRAY_PREPEND(ARRAY[1], 2)', '[2, 1]'],
    undefined,
    (array, value) => [value, ...array],
  ),
  withElement(
    ['ARRAY_REMOVE(array, value)', 'The array without any such value.', 'ARRAY_REMOVE(ARRAY[1, 2, 1], 1)', '[2]'],
    undefined,
    (array, value) => array.filter((item) => !valuesEqual(item, value)),
  ),
  onArrays(
    ['ARRAY_DISTINCT(array)', 'The first of each value, in order.', 'ARRAY_DISTINCT(ARRAY[2, 1, 2])', '[2, 1]'],
    [ARRAY],
    distinct,
  ),
  onArrays(
    ['ARRAY_REVERSE(array)', 'The elements in reverse order.', 'ARRAY_REVERSE(ARRAY[1, 2])', '[2, 1]'],
    [ARRAY],
    (array: Row) => array.toReversed(),
  ),
  onArrays(
    [
      'ARRAY_SLICE(array, start [, end])',
      'The elements from start to end, counted from 1, or from the end if negative.',
      'ARRAY_SLICE(ARRAY[1, 2, 3], -2)',
      '[2, 3]',
    ],
    [ARRAY, INT, optional(INT)],
    slice,
  ),
  onArrays(
    ['ARRAY_CONCAT(array, ...)', 'The arrays joined.', 'ARRAY_CONCAT(ARRAY[1], ARRAY[1, 2])', '[1, 1, 2]'],
    [ARRAY, many(ARRAY)],
    (...arrays: Row[]) => ([] as Row).concat(...arrays),
  ),
  onArrays(
    ['ARRAY_UNION(a, b)', 'The distinct values of both.', 'ARRAY_UNION(ARRAY[1], ARRAY[1, 2])', '[1, 2]'],
    [ARRAY, ARRAY],
    (a: Row, b: Row) => distinct([...a, ...b]),
  ),
  onArrays(
    [
      'ARRAY_INTERSECT(a, b)',
      'The distinct values of a that are in b.',
      'ARRAY_INTERSECT(ARRAY[1, 2], ARRAY[2])',
      '[2]',
    ],
    [ARRAY, ARRAY],
    (a: Row, b: Row) => except(a, except(a, b)),
  ),
  onArrays(
    ['ARRAY_EXCEPT(a, b)', 'The distinct values of a that are not in b.', 'ARRAY_EXCEPT(ARRAY[1, 2], ARRAY[2])', '[1]'],
    [ARRAY, ARRAY],
    except,
  ),
  scalar({
    ...described([
      'ARRAY_SORT(array [, ascending [, nulls_first]])',
      'The elements in order. NULLs count as the least unless told otherwise.',
      'ARRAY_SORT(ARRAY[2, 1, 3], FALSE)',
      '[3, 2, 1]',
    ]),
    takes: [ARRAY, optional(BOOLEAN), optional(BOOLEAN)],
    bind: ([array]) => ({
      type: notNull(array.type),
      evaluate: (items: Row, ascending = true, nullsFirst = ascending) =>
        items.toSorted(sortComparator(elementOf(array), !ascending, nullsFirst)),
    }),
  }),
  extreme('ARRAY_MIN', -1, '1'),
  extreme('ARRAY_MAX', 1, '3'),
  scalar({
    ...described([
      'ARRAY_JOIN(array, separator [, null_text])',
      'The texts joined. NULLs are skipped unless a text is given for them.',
      "ARRAY_JOIN(ARRAY['a', 'b'], '-')",
      'a-b',
    ]),
    takes: [{ accepts: (type) => type.kind === 'ARRAY' && isText(type.element) }, TEXT, optional(TEXT)],
    type: Types.STRING,
    evaluate: (items: Row, separator: string, forNull?: string) =>
      items.flatMap((item) => item ?? forNull ?? []).join(separator),
  }),
];
