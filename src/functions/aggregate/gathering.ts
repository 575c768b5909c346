/** The aggregates that keep or choose among their values. */
import type { Row, Value } from '../../core/changes.ts';
import { RecordError } from '../../core/errors.ts';
import { valuesEqual } from '../../types/compare.ts';
import type { AggregateFunction, BoundAggregate } from '../../types/function-contract.ts';
import { type Key, keyOfValue } from '../../types/key.ts';
import { notNull, type SqlType, Types, withNullability } from '../../types/sql-type.ts';
import { aggregate } from '../declare.ts';
import { ANY, optional, Strict, TEXT } from '../parameters.ts';
import { jsonWriter, objectKey } from '../scalar/json/building.ts';
import { objectText } from '../scalar/json/document.ts';

/** Keeps what `pick` takes from each row, in order of arrival. Undefined skips the row. */
function listing(
  type: SqlType,
  pick: (args: Row) => Value | undefined,
  result: (items: Row) => Value,
): BoundAggregate<Value[]> {
  return {
    type,
    create: () => [],
    add: (items, args) => {
      const item = pick(args);
      if (item !== undefined) items.push(item);
      return items;
    },
    retract: (items, args) => {
      const item = pick(args);
      const index = item === undefined ? -1 : items.findIndex((other) => valuesEqual(other, item));
      if (index >= 0) items.splice(index, 1);
      return items;
    },
    merge: (items, other) => items.concat(other),
    result,
  };
}

function firstArgument(skipsNulls: boolean): (args: Row) => Value | undefined {
  return (args) => (skipsNulls ? (args[0] ?? undefined) : args[0]);
}

/** The accumulator is empty, or holds the chosen value. */
function choosing(name: string, which: 'first' | 'last', printed: string): AggregateFunction {
  return aggregate<Row>({
    syntax: `${name}(value [RESPECT NULLS])`,
    description: `The ${which} value to arrive that is not NULL.`,
    example: [`${name}(s)`, printed],
    takes: [ANY],
    choosesNulls: true,
    bind: ([{ type }], { nulls }) => {
      const merge = (kept: Row, later: Row): Row =>
        kept.length === 0 || (which === 'last' && later.length > 0) ? later : kept;
      const add = (kept: Row, args: Row): Row =>
        args[0] === null && nulls !== 'respect' ? kept : merge(kept, [args[0]]);
      return {
        type: withNullability(type, true),
        chooses: { end: which, skipsNulls: nulls !== 'respect' },
        create: () => [],
        add,
        merge,
        result: (kept) => kept[0] ?? null,
      };
    },
  });
}

/** Shows `inner` its inputs in order. Each row has `inner`'s arguments, and after them what `compare` reads. */
export function inOrder(inner: BoundAggregate, width: number, compare: (a: Row, b: Row) => number): BoundAggregate {
  const result = (rows: Row): Value =>
    inner.result(
      (rows as Row[])
        .toSorted(compare)
        .reduce((gathered, row) => inner.add(gathered, row.slice(0, width)), inner.create()),
    );
  return listing(inner.type, (args) => args, result);
}

type Bag = Map<Key, readonly [value: Value, count: number]>;

function tally(bag: Bag, value: Value, change: number): Bag {
  const key = keyOfValue(value);
  const count = (bag.get(key)?.[1] ?? 0) + change;
  if (count <= 0 || value === null) bag.delete(key);
  else bag.set(key, [value, count]);
  return bag;
}

type Members = Map<string, string>;

function addMember(members: Members, key: string, json: string): Members {
  if ((members.get(key) ?? json) !== json)
    throw new RecordError(`JSON_OBJECTAGG met the key '${key}' with two values.`);
  return members.set(key, json);
}

export const gatheringAggregates: readonly AggregateFunction[] = [
  choosing('FIRST_VALUE', 'first', 'a'),
  choosing('LAST_VALUE', 'last', 'b'),
  aggregate({
    syntax: 'LISTAGG(text [, separator])',
    description: 'The texts in order of arrival, joined by commas or the separator.',
    example: ["LISTAGG(s, '-')", 'a-b-b'],
    takes: [TEXT, optional(TEXT)],
    bind: ([, separator]) => {
      if (separator && separator.constant === undefined) return undefined;
      return listing(Types.STRING, firstArgument(true), (items) =>
        items.length === 0 ? null : items.join(String(separator?.constant ?? ',')),
      );
    },
  }),
  aggregate({
    syntax: 'ARRAY_AGG(value [IGNORE NULLS] [ORDER BY key, ...])',
    description: 'The values as an array, by default in order of arrival.',
    takesOrder: true,
    example: ['ARRAY_AGG(n)', '[1, 2, 6]'],
    takes: [ANY],
    choosesNulls: true,
    bind: ([{ type }], { nulls }) =>
      listing(Types.array(type), firstArgument(nulls === 'ignore'), (items) =>
        items.length === 0 ? null : [...items],
      ),
  }),
  aggregate<Bag>({
    syntax: 'COLLECT(value)',
    description: 'The values that are not NULL, as a multiset.',
    example: ['COLLECT(s)', '{a=1, b=2}'],
    takes: [ANY],
    bind: ([{ type }]) => ({
      type: notNull(Types.multiset(type)),
      create: () => new Map(),
      add: (bag, args) => tally(bag, args[0], 1),
      retract: (bag, args) => tally(bag, args[0], -1),
      merge: (bag, other) => [...other.values()].reduce((merged, [value, count]) => tally(merged, value, count), bag),
      result: (bag) => new Map(bag.values()),
    }),
  }),
  aggregate({
    syntax: 'JSON_ARRAYAGG(value [NULL | ABSENT ON NULL])',
    description: 'The values as a JSON array, by default without the NULLs.',
    example: ['JSON_ARRAYAGG(s)', '["a","b","b"]'],
    takes: [ANY],
    choosesNulls: true,
    bind: ([{ type }], { nulls }) => {
      const write = jsonWriter(type);
      return listing(
        Strict.STRING,
        firstArgument(nulls !== 'respect'),
        (items) => `[${items.map((item) => write(item)).join(',')}]`,
      );
    },
  }),
  aggregate<Members>({
    syntax: 'JSON_OBJECTAGG([KEY] key VALUE value [NULL | ABSENT ON NULL])',
    description: 'The pairs as a JSON object. The keys must be unique.',
    example: ['JSON_OBJECTAGG(CAST(n AS STRING) VALUE s)', '{"1":"a","2":"b","6":"b"}'],
    takes: [TEXT, ANY],
    choosesNulls: true,
    bind: ([, { type }], { nulls }) => {
      const write = jsonWriter(type);
      return {
        type: Strict.STRING,
        create: () => new Map(),
        add: (members, [key, value]) =>
          value === null && nulls === 'ignore' ? members : addMember(members, objectKey(key), write(value)),
        retract: (members, [key, value]) => {
          if (members.get(key as string) === write(value)) members.delete(key as string);
          return members;
        },
        merge: (members, other) => [...other].reduce((merged, [key, json]) => addMember(merged, key, json), members),
        result: objectText,
      };
    },
  }),
];
