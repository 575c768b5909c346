import type { Row, ValueMap } from '../../../core/changes.ts';
import { RecordError } from '../../../core/errors.ts';
import { partsOf } from '../../../types/casts/cast.ts';
import { inHashMapOrder } from '../../../types/casts/java-hash.ts';
import { commonType } from '../../../types/coercion.ts';
import type { ScalarFunction } from '../../../types/function-contract.ts';
import { notNull, type SqlType, Types } from '../../../types/sql-type.ts';
import { scalar } from '../../declare.ts';
import { ARRAY, MAP, many } from '../../parameters.ts';
import { elementOf } from './arrays.ts';
import { mapOf, typesOf } from './constructors.ts';

function listing(
  what: string,
  printed: string,
  element: (parts: readonly SqlType[]) => SqlType,
  evaluate: (map: ValueMap) => Row,
): ScalarFunction {
  const name = `MAP_${what.toUpperCase()}`;
  return scalar({
    syntax: `${name}(map)`,
    description: `The map's ${what} as an array.`,
    example: [`${name}(MAP['a', 1])`, printed],
    takes: [MAP],
    bind: ([{ type }]) => ({ type: notNull(Types.array(element(partsOf(type)))), evaluate }),
  });
}

function entryType([key, value]: readonly SqlType[]): SqlType {
  return Types.row([
    { name: 'key', type: key },
    { name: 'value', type: value },
  ]);
}

export const mapFunctions: readonly ScalarFunction[] = [
  listing(
    'keys',
    '[a]',
    ([key]) => key,
    (map) => [...map.keys()],
  ),
  listing(
    'values',
    '[1]',
    ([, value]) => value,
    (map) => [...map.values()],
  ),
  listing('entries', '[+I[a, 1]]', entryType, (map) => [...map]),
  scalar({
    syntax: 'MAP_FROM_ARRAYS(keys, values)',
    description: 'A map of two arrays of one length.',
    example: ["MAP_FROM_ARRAYS(ARRAY['a'], ARRAY[1])", '{a=1}'],
    takes: [ARRAY, ARRAY],
    bind: (args) => ({
      type: notNull(Types.map(elementOf(args[0]), elementOf(args[1]))),
      evaluate: (keys: Row, values: Row) => {
        if (keys.length !== values.length) throw new RecordError('the arrays differ in length');
        return mapOf(keys.map((key, i) => [key, values[i]]));
      },
    }),
  }),
  scalar({
    syntax: 'MAP_UNION(map, ...)',
    description: 'The entries of all the maps. For a repeated key, the last wins.',
    example: ["MAP_UNION(MAP['a', 1], MAP['a', 2])", '{a=2}'],
    takes: [MAP, many(MAP)],
    bind: (args) => {
      const type = commonType(typesOf(args));
      if (type?.kind !== 'MAP') return undefined;
      const evaluate = (...maps: ValueMap[]): ValueMap =>
        new Map(inHashMapOrder(mapOf(maps.flatMap((map) => [...map])), type.key));
      return { type: notNull(type), argumentTypes: args.map(() => type), evaluate };
    },
  }),
];
