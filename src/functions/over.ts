/** The functions that exist only with OVER: ranks and offsets. */
import type { Row, Value } from '../core/changes.ts';
import { UsageError } from '../core/errors.ts';
import { rowsEqual } from '../types/compare.ts';
import type { AggregateEnvironment, Argument, BoundAggregate } from '../types/function-contract.ts';
import { isInteger, type SqlType, Types, withNullability } from '../types/sql-type.ts';
import { Strict } from './parameters.ts';

/** Where a row stands in its sorted partition. */
export interface RowPlace {
  readonly index: number;
  readonly size: number;
  /** The rows that tie with it are those from `firstPeer` up to but not including `afterPeers`. */
  readonly firstPeer: number;
  readonly afterPeers: number;
  readonly denseRank: number;
}

export interface BoundOver {
  readonly type: SqlType;
  /** The types that the arguments are cast to first; a gap leaves one as it is. */
  readonly argumentTypes?: readonly (SqlType | undefined)[];
  /** For batch mode, which knows the whole partition. `valueAt` gives the first argument in any of its rows. */
  ofPlace(place: RowPlace, args: Row, valueAt: (index: number) => Value): Value;
  /** For a stream: gives the result from the rows up to the current one. */
  readonly running?: BoundAggregate;
}

export interface OverFunction {
  readonly name: string;
  readonly syntax: string;
  readonly description: string;
  readonly arity: readonly [min: number, max: number];
  /** It is given the values of the ORDER BY as its arguments. */
  readonly readsOrder?: boolean;
  bind(args: readonly Argument[], environment: AggregateEnvironment): BoundOver;
}

type Standing = [rows: number, rank: number, denseRank: number, order: Row | null];

function ranking(name: string, description: string, field: 0 | 1 | 2, ofPlace: BoundOver['ofPlace']): OverFunction {
  const running: BoundAggregate<Standing> = {
    type: Strict.BIGINT,
    create: () => [0, 0, 0, null],
    add: ([rows, rank, denseRank, last], order) =>
      last && rowsEqual(last, order) ? [rows + 1, rank, denseRank, last] : [rows + 1, rows + 1, denseRank + 1, order],
    result: (standing) => standing[field],
  };
  const bind = (): BoundOver => ({ type: Strict.BIGINT, ofPlace, running });
  return { name, syntax: `${name}()`, description, arity: [0, 0], readsOrder: field > 0, bind };
}

function share(name: string, description: string, ofPlace: BoundOver['ofPlace']): OverFunction {
  return { name, syntax: `${name}()`, description, arity: [0, 0], bind: () => ({ type: Strict.DOUBLE, ofPlace }) };
}

function bindTiles([{ type, constant }]: readonly Argument[]): BoundOver {
  const tiles = Number(constant);
  if (!isInteger(type) || !(tiles > 0)) throw new UsageError('NTILE takes a constant number of tiles, 1 or more.');
  const ofPlace = ({ index, size }: RowPlace): number => {
    const small = Math.floor(size / tiles);
    const inLargeTiles = (size % tiles) * (small + 1);
    return 1 + Math.floor(index < inLargeTiles ? index / (small + 1) : (index - (size % tiles)) / small);
  };
  return { type: Strict.BIGINT, ofPlace };
}

/** Keeps the last `offset` values, and the result for the current row. */
function lagging(type: SqlType, offset: number, ignoresNulls: boolean): BoundAggregate<[Value[], Value]> {
  return {
    type,
    create: () => [[], null],
    add([earlier], [value, , fallback = null]) {
      if (offset === 0) return [earlier, value];
      const result = earlier.length === offset ? earlier[0] : fallback;
      if ((value !== null || !ignoresNulls) && earlier.push(value) > offset) earlier.shift();
      return [earlier, result];
    },
    result: ([, result]) => result,
  };
}

function offsetting(name: string, direction: 1 | -1): OverFunction {
  const bind: OverFunction['bind'] = ([value, offset], { nulls }) => {
    if (offset && !isInteger(offset.type)) throw new UsageError(`The offset of ${name} must be an integer.`);
    const type = withNullability(value.type, true);
    const ofPlace: BoundOver['ofPlace'] = ({ index, size }, [, rows = 1, fallback = null], valueAt) => {
      if (rows === null) return null;
      const shift = direction * Number(rows);
      let at = nulls === 'ignore' ? index : index + shift;
      for (let left = nulls === 'ignore' ? Math.abs(shift) : 0; left > 0 && at >= 0 && at < size; ) {
        at += Math.sign(shift);
        if (at >= 0 && at < size && valueAt(at) !== null) left--;
      }
      return at >= 0 && at < size ? valueAt(at) : fallback;
    };
    const back = -direction * Number(offset ? (offset.constant ?? Number.NaN) : 1);
    const running = direction < 0 && back >= 0 ? lagging(type, back, nulls === 'ignore') : undefined;
    return { type, argumentTypes: [undefined, Types.BIGINT, type], ofPlace, running };
  };
  const description = `The value in the row that is offset rows ${direction < 0 ? 'before' : 'after'} this one, or else the default.`;
  return { name, syntax: `${name}(value [, offset [, default]])`, description, arity: [1, 3], bind };
}

export const OVER_FUNCTIONS: readonly OverFunction[] = [
  ranking('ROW_NUMBER', "The row's number in its partition, from 1.", 0, ({ index }) => index + 1),
  ranking('RANK', 'The number of the first row that ties with this one.', 1, ({ firstPeer }) => firstPeer + 1),
  ranking('DENSE_RANK', 'Like RANK, with no gaps after ties.', 2, ({ denseRank }) => denseRank),
  share('PERCENT_RANK', 'The rank on a scale from 0 to 1.', ({ firstPeer, size }) => firstPeer / Math.max(size - 1, 1)),
  share('CUME_DIST', 'The share of rows up to this one and its ties.', ({ afterPeers, size }) => afterPeers / size),
  {
    ...{
      name: 'NTILE',
      syntax: 'NTILE(tiles)',
      description: "The row's tile, where the partition is cut into equal tiles.",
    },
    ...{ arity: [1, 1], bind: bindTiles },
  },
  offsetting('LAG', -1),
  offsetting('LEAD', 1),
];
