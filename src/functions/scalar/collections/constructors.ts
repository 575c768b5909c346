import type { Row, Value, ValueMap } from '../../../core/changes.ts';
import { UsageError } from '../../../core/errors.ts';
import { commonType } from '../../../types/coercion.ts';
import { valuesEqual } from '../../../types/compare.ts';
import type { Exact } from '../../../types/exact.ts';
import type { Argument, ScalarFunction } from '../../../types/function-contract.ts';
import { type Key, keyOfValue } from '../../../types/key.ts';
import { isInteger, isText, notNull, type SqlType, Types, withNullability } from '../../../types/sql-type.ts';
import { type ScalarBody, scalar } from '../../declare.ts';
import { ANY, many } from '../../parameters.ts';

export function typesOf(args: readonly Argument[]): SqlType[] {
  return args.map(({ type }) => type);
}

/** The last of equal keys wins, also where they are arrays or bytes, which a Map would tell apart. */
export function mapOf(entries: Iterable<readonly [Value, Value]>): ValueMap {
  const unique = new Map<Key, readonly [Value, Value]>();
  for (const entry of entries) unique.set(keyOfValue(entry[0]), entry);
  return new Map(unique.values());
}

function lookUp(map: ValueMap, key: Value): Value {
  if (typeof key !== 'object') return map.get(key) ?? null;
  for (const [candidate, value] of map) if (valuesEqual(candidate, key)) return value;
  return null;
}

function item([{ type }, index]: readonly Argument[]): ScalarBody | undefined {
  if (type.kind === 'MAP') {
    if (!commonType([type.key, index.type])) return undefined;
    return {
      type: withNullability(type.value, true),
      argumentTypes: isText(type.key) ? [] : [undefined, type.key],
      evaluate: lookUp,
    };
  }
  if (type.kind === 'ROW') {
    const position = isInteger(index.type)
      ? Number(index.constant) - 1
      : type.fields.findIndex(({ name }) => name === index.constant);
    return type.fields[position] && { type: type.fields[position].type, evaluate: (row: Row) => row[position] };
  }
  if (type.kind !== 'ARRAY' || !isInteger(index.type)) return undefined;
  if (typeof index.constant === 'number' && index.constant < 1)
    throw new UsageError(`An array's first element has the index 1, so ${index.constant} is none.`);
  return {
    type: withNullability(type.element, true),
    evaluate: (array: Row, at: Exact) => array[Number(at) - 1] ?? null,
  };
}

function structured(className: string, names: readonly Argument[], values: readonly Argument[]): SqlType | undefined {
  const fields = names.flatMap(({ constant }, i) =>
    typeof constant === 'string' && values[i] ? [{ name: constant, type: values[i].type }] : [],
  );
  const isSound = new Set(fields.map(({ name }) => name)).size === names.length;
  return isSound ? { kind: 'ROW', nullable: false, className, fields } : undefined;
}

const even = <T>(list: readonly T[]): T[] => list.filter((_, i) => i % 2 === 0);
const odd = <T>(list: readonly T[]): T[] => list.filter((_, i) => i % 2 === 1);

export const constructorFunctions: readonly ScalarFunction[] = [
  scalar({
    syntax: 'ROW(value, ...)',
    description: 'A row of the values, also written `(a, b)`. A CAST names its fields.',
    example: ["ROW(1, 'a')", '+I[1, a]'],
    takes: [ANY, many(ANY)],
    bind: (args) => {
      const type = notNull(Types.row(args.map((argument, i) => ({ name: `EXPR$${i}`, type: argument.type }))));
      return { type, takesNulls: true, evaluate: (...values: Value[]) => values };
    },
  }),
  scalar({
    name: 'ARRAY',
    syntax: 'ARRAY[value, ...]',
    description: 'An array of one or more values.',
    example: ['ARRAY[1, 2.5]', '[1.0, 2.5]'],
    takes: [ANY, many(ANY)],
    bind: (args) => {
      const element = commonType(typesOf(args));
      const evaluate = (...values: Value[]): Value => values;
      return (
        element && {
          type: notNull(Types.array(element)),
          argumentTypes: args.map(() => element),
          takesNulls: true,
          evaluate,
        }
      );
    },
  }),
  scalar({
    name: 'MAP',
    syntax: 'MAP[key, value, ...]',
    description: 'A map of one or more pairs.',
    example: ["MAP['a', 1]", '{a=1}'],
    takes: [ANY, ANY, many(ANY)],
    bind: (args) => {
      const [key, value] = [commonType(typesOf(even(args))), commonType(typesOf(odd(args)))];
      if (!key || !value || args.length % 2 === 1) return undefined;
      const evaluate = (...values: Value[]): Value => mapOf(even(values).map((k, i) => [k, values[2 * i + 1]]));
      return {
        type: notNull(Types.map(key, value)),
        argumentTypes: args.map((_, i) => (i % 2 ? value : key)),
        takesNulls: true,
        evaluate,
      };
    },
  }),
  scalar({
    name: 'ITEM',
    syntax: 'array[index] or map[key]',
    description: 'An element, counted from 1, or the value of a key; NULL if there is none.',
    example: ['ARRAY[7, 8][2]', '8'],
    takes: [ANY, ANY],
    bind: item,
  }),
  scalar({
    syntax: "OBJECT_OF('class', 'field', value, ...)",
    description: 'A structured value with these fields.',
    example: ["CAST(OBJECT_OF('Item', 'id', 1) AS STRING)", '(id=1)'],
    takes: [ANY, many(ANY)],
    bind: ([{ constant }, ...pairs]) => {
      const type = typeof constant === 'string' ? structured(constant, even(pairs), odd(pairs)) : undefined;
      return type && { type, takesNulls: true, evaluate: (_: string, ...values: Value[]) => odd(values) };
    },
  }),
  scalar({
    syntax: "OBJECT_UPDATE(object, 'field', value, ...)",
    description: 'The structured value with these fields replaced.',
    example: ["CAST(OBJECT_UPDATE(OBJECT_OF('Item', 'id', 1), 'id', 2) AS STRING)", '(id=2)'],
    takes: [ANY, ANY, ANY, many(ANY)],
    bind: ([{ type }, ...pairs]) => {
      const changes = structured('', even(pairs), odd(pairs));
      if (type.kind !== 'ROW' || changes?.kind !== 'ROW') return undefined;
      const sources = type.fields.map(({ name }) => changes.fields.findIndex((field) => field.name === name));
      if (sources.filter((source) => source >= 0).length < changes.fields.length) return undefined;
      return {
        type: { ...type, fields: type.fields.map((field, i) => changes.fields[sources[i]] ?? field) },
        takesNulls: true,
        evaluate: (row: Row | null, ...values: Value[]) =>
          row?.map((old, i) => (sources[i] < 0 ? old : values[2 * sources[i] + 1])) ?? null,
      };
    },
  }),
];
