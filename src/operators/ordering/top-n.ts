import {
  type ChangeBatch,
  DELETE,
  INSERT,
  isRetraction,
  type Row,
  UPDATE_AFTER,
  UPDATE_BEFORE,
} from '../../core/changes.ts';
import type { KeyedState, SortedState } from '../../state/operator-state.ts';
import { type Key, keySelector } from '../../types/key.ts';
import { missingRowWarning } from '../changelog/missing-rows.ts';
import type { Emissions, Operator, OperatorContext } from '../operator.ts';
import { type CompareRows, Output } from '../rows.ts';
import { arrivalOf, type Order, type Place, placeComparator, placeOf } from './order.ts';

export interface TopNConfig {
  readonly partition: readonly number[];
  readonly order: Order;
  /** The rows after the first `offset`, up to and including number `end`, are emitted. */
  readonly offset: number;
  readonly end: number;
  /** Whether the row number, which follows each row, is used. If not it is NULL, and a row that shifts is no change. */
  readonly isNumbered: boolean;
  /** Set where the input retracts: the columns by which a retraction finds its row. */
  readonly identity: readonly number[] | undefined;
  readonly ttlMs: number;
}

type Entry = readonly [Place, Row];
/** `cuts` has the rows numbered `end` and `offset`, while there are that many. */
type Partition = { arrivals: number; size: number; cuts: (Entry | null)[] };

/** What a change does to the set of the first so many rows. */
interface Shift {
  readonly enters?: Entry;
  readonly leaves?: Entry;
}

/**
 * The first rows of each partition. Under retraction it keeps every row, and otherwise only those that can still show.
 * It remembers the last row that shows, so a change beyond it costs one step in sorted state.
 */
export class TopN implements Operator {
  readonly #config: TopNConfig;
  readonly #rows: SortedState<Place, Row>;
  readonly #partitions: KeyedState<Partition>;
  readonly #places: KeyedState<Place[]>;
  readonly #compare: CompareRows;
  readonly #keyOf: (row: Row) => Key;
  readonly #identityOf: ((row: Row) => Key) | undefined;
  readonly #warnOfMissingRow: () => void;

  constructor(config: TopNConfig, { state, log }: OperatorContext) {
    const { ttlMs } = config;
    this.#config = config;
    this.#compare = placeComparator(config.order);
    this.#rows = state.sorted('rows', this.#compare, { ttlMs });
    this.#partitions = state.keyed('partitions', { ttlMs });
    this.#places = state.keyed('places', { ttlMs });
    this.#keyOf = keySelector(config.partition);
    this.#identityOf = config.identity && keySelector(config.identity);
    this.#warnOfMissingRow = missingRowWarning('Top-N', ttlMs, log);
  }

  *onBatch({ kinds, rows }: ChangeBatch): Emissions {
    const out = new Output();
    for (let i = 0; i < rows.length; i++) {
      const key = this.#keyOf(rows[i]);
      const partition = this.#partitions.get(key) ?? { arrivals: 0, size: 0, cuts: [null, null] };
      const retracts = isRetraction(kinds[i]);
      const entry = retracts ? this.#find(key, rows[i]) : this.#admit(partition, rows[i]);
      if (entry) this.#change(key, partition, entry, retracts, out);
      else this.#warnOfMissingRow();
      if (out.isFull) yield* out.take();
    }
    yield* out.take();
  }

  #admit(partition: Partition, row: Row): Entry {
    const place = placeOf(this.#config.order, row, partition.arrivals++);
    const identity = this.#identityOf?.(row);
    if (identity !== undefined) {
      const places = this.#places.get(identity) ?? [];
      places.push(place);
      this.#places.set(identity, places);
    }
    return [place, row];
  }

  #find(key: Key, row: Row): Entry | undefined {
    const identity = this.#identityOf?.(row) ?? null;
    const places = this.#places.get(identity);
    const place = places?.pop();
    if (places?.length) this.#places.set(identity, places);
    else this.#places.delete(identity);
    const kept = place && this.#rows.get(key, place);
    return place && kept && [place, kept];
  }

  #change(key: Key, partition: Partition, entry: Entry, retracts: boolean, out: Output): void {
    const { isNumbered, identity, end, offset } = this.#config;
    const [lastShown] = partition.cuts;
    const shows = !lastShown || this.#compare(entry[0], lastShown[0]) <= 0;
    if (!shows && !identity) return;
    const before = shows && isNumbered ? this.#shown(key) : undefined;
    if (retracts) this.#rows.delete(key, entry[0]);
    else this.#rows.set(key, entry[0], entry[1]);
    partition.size += retracts ? -1 : 1;
    if (shows) {
      const top = this.#shift(key, partition, 0, end, entry, retracts);
      const skipped = offset > 0 ? this.#shift(key, partition, 1, offset, entry, retracts) : {};
      if (before) emitRenumbering(before, this.#shown(key), offset, out);
      else emitDifference([top.leaves, skipped.enters], [top.enters, skipped.leaves], out);
      if (top.leaves && !identity) this.#rows.delete(key, top.leaves[0]);
    }
    if (partition.size === 0) this.#partitions.delete(key);
    else this.#partitions.set(key, partition);
  }

  /** Moves one of the cuts, which stands at row number `count`, after `entry` was added or removed. */
  #shift(key: Key, partition: Partition, which: number, count: number, entry: Entry, retracts: boolean): Shift {
    const cut = partition.cuts[which];
    if (!cut) {
      if (!retracts && partition.size >= count)
        partition.cuts[which] = this.#rows.first(key, { reverse: true }) ?? null;
      return retracts ? { leaves: entry } : { enters: entry };
    }
    if (this.#compare(entry[0], cut[0]) > 0) return {};
    const from = cut[0].with(-1, arrivalOf(cut[0]) + (retracts ? 0.5 : -0.5));
    const neighbour = this.#rows.first(key, { from, reverse: !retracts });
    partition.cuts[which] = neighbour ?? null;
    return retracts ? { leaves: entry, enters: neighbour } : { enters: entry, leaves: cut };
  }

  #shown(key: Key): Entry[] {
    const entries: Entry[] = [];
    for (const entry of this.#rows.scan(key)) if (entries.push(entry) === this.#config.end) break;
    return entries.slice(this.#config.offset);
  }
}

function isSame(a: Entry | undefined, b: Entry | undefined): boolean {
  return a !== undefined && b !== undefined && arrivalOf(a[0]) === arrivalOf(b[0]);
}

function emitDifference(gone: (Entry | undefined)[], come: (Entry | undefined)[], out: Output): void {
  for (const entry of gone)
    if (entry && !come.some((other) => isSame(entry, other))) out.push(DELETE, [...entry[1], null]);
  for (const entry of come)
    if (entry && !gone.some((other) => isSame(entry, other))) out.push(INSERT, [...entry[1], null]);
}

function emitRenumbering(before: readonly Entry[], after: readonly Entry[], offset: number, out: Output): void {
  for (let i = 0; i < Math.max(before.length, after.length); i++) {
    if (isSame(before[i], after[i])) continue;
    if (before[i]) out.push(after[i] ? UPDATE_BEFORE : DELETE, [...before[i][1], offset + i + 1]);
    if (after[i]) out.push(before[i] ? UPDATE_AFTER : INSERT, [...after[i][1], offset + i + 1]);
  }
}
