import {
  ChangeBatch,
  DELETE,
  INSERT,
  isRetraction,
  type Row,
  UPDATE_AFTER,
  UPDATE_BEFORE,
} from '../../core/changes.ts';
import type { KeyedState } from '../../state/operator-state.ts';
import { rowsEqual } from '../../types/compare.ts';
import { type Key, keySelector } from '../../types/key.ts';
import type { Field } from '../../types/sql-type.ts';
import { missingRowWarning } from '../changelog/missing-rows.ts';
import type { Emissions, Operator, OperatorContext } from '../operator.ts';
import { inBatches, pick, rejectRow, unlessEmpty } from '../rows.ts';
import { Accumulators, type AggregateCallConfig } from './accumulators.ts';

export interface GroupAggregateConfig {
  readonly inputColumns: readonly Field[];
  readonly keys: readonly number[];
  readonly calls: readonly AggregateCallConfig[];
  readonly inputRetracts: boolean;
  /** After what a group's result is emitted. */
  readonly emitsAfter: 'row' | 'batch' | 'input';
  readonly emitsUpdateBefore: boolean;
  readonly ttlMs: number;
}

const COUNT = 0;
const SLOTS = 1;
/** The last row that was emitted, or only the key's values where results wait for the end of the input. */
const SHOWN = 2;
type Group = [count: number, slots: unknown[], shown: Row | null];

/** GROUP BY. A group exists while it has rows, and its output is its key and then the result of each call. */
export class GroupAggregate implements Operator {
  readonly #config: GroupAggregateConfig;
  readonly #context: OperatorContext;
  readonly #groups: KeyedState<Group>;
  readonly #accumulators: Accumulators;
  readonly #keyOf: (row: Row) => Key;
  readonly #warnOfMissingRow: () => void;

  constructor(config: GroupAggregateConfig, context: OperatorContext) {
    const { calls, inputRetracts, keys, ttlMs } = config;
    this.#config = config;
    this.#context = context;
    this.#groups = context.state.keyed('groups', { ttlMs });
    this.#accumulators = new Accumulators(calls, inputRetracts, context.state, { ttlMs });
    this.#keyOf = keySelector(keys);
    this.#warnOfMissingRow = missingRowWarning('GROUP BY', ttlMs, context.log);
  }

  onBatch(batch: ChangeBatch): Emissions {
    const { emitsAfter, inputColumns, keys } = this.#config;
    const out = new ChangeBatch();
    const lastChanges = new Map<Key, number>();
    for (let i = 0; i < batch.size; i++) {
      const row = batch.rows[i];
      const key = this.#keyOf(row);
      try {
        const group = this.#apply(key, row, isRetraction(batch.kinds[i]));
        if (!group) this.#warnOfMissingRow();
        else if (emitsAfter === 'row') this.#emit(key, group, row, out);
        else if (emitsAfter === 'batch') lastChanges.set(key, i);
        else group[SHOWN] ??= pick(row, keys);
      } catch (error) {
        rejectRow(this.#context, error, inputColumns, batch, i);
      }
    }
    for (const [key, i] of lastChanges) {
      try {
        const group = this.#groups.get(key);
        if (group) this.#emit(key, group, batch.rows[i], out);
      } catch (error) {
        rejectRow(this.#context, error, inputColumns, batch, i);
      }
    }
    return unlessEmpty(out);
  }

  onEnd(): Emissions {
    return this.#config.emitsAfter === 'input' ? inBatches(INSERT, this.#finalRows()) : [];
  }

  #apply(key: Key, row: Row, retracts: boolean): Group | undefined {
    const group = this.#groups.get(key) ?? [0, this.#accumulators.create(), null];
    if (retracts && group[COUNT] === 0) return undefined;
    this.#accumulators.apply(group[SLOTS], row, key, retracts);
    group[COUNT] += retracts ? -1 : 1;
    this.#groups.set(key, group);
    return group;
  }

  #emit(key: Key, group: Group, input: Row, out: ChangeBatch): void {
    const { keys, calls, emitsUpdateBefore, ttlMs } = this.#config;
    const shown = group[SHOWN];
    if (group[COUNT] === 0) {
      this.#groups.delete(key);
      if (shown) out.push(DELETE, shown);
      return;
    }
    const row = this.#accumulators.results(group[SLOTS], pick(input, keys));
    // Under a TTL a result that stays the same is still emitted, to keep the state after this operator alive.
    if (shown && (calls.length === 0 || (ttlMs === 0 && rowsEqual(shown, row)))) return;
    if (shown && emitsUpdateBefore) out.push(UPDATE_BEFORE, shown);
    out.push(shown ? UPDATE_AFTER : INSERT, row);
    group[SHOWN] = row;
    this.#groups.set(key, group);
  }

  *#finalRows(): Iterable<Row> {
    const accumulators = this.#accumulators;
    if (this.#config.keys.length === 0) {
      yield accumulators.results(this.#groups.get(this.#keyOf([]))?.[SLOTS] ?? accumulators.create(), []);
      return;
    }
    for (const [, slots, keyValues] of this.#groups.values()) yield accumulators.results(slots, [...(keyValues ?? [])]);
  }
}
