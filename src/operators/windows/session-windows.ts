import { type ChangeBatch, INSERT, isRetraction, type Row } from '../../core/changes.ts';
import type { SortedState, Timers } from '../../state/operator-state.ts';
import type { BoundAggregate } from '../../types/function-contract.ts';
import { type Key, keySelector } from '../../types/key.ts';
import { Types } from '../../types/sql-type.ts';
import type { Emissions, OperatorContext } from '../operator.ts';
import { inBatches, pick, rejectRow } from '../rows.ts';
import { ascending } from '../time/time-queue.ts';
import { TimedOperator } from '../time/timed-operator.ts';
import { COUNT, KEY_VALUES, type Pane, Panes } from './panes.ts';
import type { WindowAggregateConfig } from './sliced-aggregate.ts';
import { boundsOf } from './window-shape.ts';

type Session = readonly [end: number, pane: Pane];

/**
 * Aggregates over SESSION. Each row opens a window of one gap, and windows that overlap or touch become one. A session
 * keeps the timer that it began with, and sets it anew if it has grown by then, which spares a row moving it.
 */
export class SessionAggregate extends TimedOperator {
  readonly #config: WindowAggregateConfig;
  readonly #panes: Panes;
  /** For each key, by the session's start. */
  readonly #sessions: SortedState<number, Session>;
  readonly #timers: Timers;
  readonly #keyOf: (row: Row) => Key;

  constructor(config: WindowAggregateConfig, context: OperatorContext) {
    super(config, context);
    this.#config = config;
    this.#panes = new Panes(config.calls, { retracts: config.inputRetracts, merges: true }, context.state);
    this.#sessions = context.state.sorted('sessions', ascending);
    this.#timers = context.state.timers('timers');
    this.#keyOf = keySelector(config.keys);
  }

  onBatch(batch: ChangeBatch): Emissions {
    const { timeOf, inputColumns } = this.#config;
    const { passed } = this;
    for (let i = 0; i < batch.size; i++) {
      const time = timeOf(batch.rows[i]);
      try {
        if (time !== null) this.#apply(batch.rows[i], isRetraction(batch.kinds[i]), time, passed);
      } catch (error) {
        rejectRow(this.context, error, inputColumns, batch, i);
      }
    }
    return [];
  }

  protected fire(passed: number): Emissions {
    return inBatches(INSERT, this.#closeUpTo(passed + 1));
  }

  protected rowsOf(keyValues: Row, bounds: Row, results: Row): Iterable<Row> {
    return [keyValues.concat(bounds, results)];
  }

  #apply(row: Row, retracts: boolean, time: number, passed: number): void {
    const key = this.#keyOf(row);
    let [start, end] = [time, time + this.#config.shape.size];
    const last = this.#touching(key, end, time);
    if (!last && (retracts || end - 1 <= passed)) {
      if (end - 1 <= passed) this.context.droppedLate(1);
      return;
    }
    // A session is at least a gap long, so a row touches no more than two.
    const earlier = last && last[0] > time ? this.#touching(key, last[0] - 1, time) : undefined;
    const pane = (earlier ?? last)?.[1][1] ?? this.#panes.create(pick(row, this.#config.keys));
    this.#panes.apply(pane, row, retracts);
    if (last) {
      [start, end] = [Math.min(start, (earlier ?? last)[0]), Math.max(end, last[1][0])];
      if (earlier) this.#panes.absorb(pane, last[1][1]);
      if (last[0] !== start) this.#sessions.delete(key, last[0]);
    } else {
      this.#timers.set(end, key);
    }
    this.#sessions.set(key, start, [end, pane]);
  }

  /** The last session that starts by `latestStart`, if it reaches `time`. */
  #touching(key: Key, latestStart: number, time: number): readonly [number, Session] | undefined {
    const found = this.#sessions.first(key, { from: latestStart, reverse: true });
    return found && found[1][0] >= time ? found : undefined;
  }

  *#closeUpTo(latestEnd: number): Iterable<Row> {
    for (const [time, key] of this.#timers.due(latestEnd)) {
      const first = this.#sessions.first(key);
      if (!first) continue;
      const [start, [end, pane]] = first;
      if (end > time) {
        this.#timers.set(end, key);
        continue;
      }
      const results = pane[COUNT] > 0 && this.#panes.results(pane);
      this.#sessions.delete(key, start);
      this.#panes.drop(pane);
      if (results) yield* this.rowsOf(pane[KEY_VALUES], boundsOf(start, end, this.#config.zone), results);
    }
  }
}

/** It cannot merge, so the panes keep its inputs in state. */
const EVERY_ROW: BoundAggregate<Row[]> = {
  type: Types.NULL,
  create: () => [],
  add: (rows, row) => {
    rows.push(row);
    return rows;
  },
  result: (rows) => rows,
};

/** SESSION alone: once a session has closed, each of its rows with the session's bounds. */
export class SessionAssigner extends SessionAggregate {
  constructor(config: Omit<WindowAggregateConfig, 'calls'>, context: OperatorContext) {
    const args = config.inputColumns.map((_, index) => index);
    super({ ...config, calls: [{ bound: EVERY_ROW, args, distinct: false, filter: undefined }] }, context);
  }

  protected override rowsOf(_keyValues: Row, bounds: Row, [rows]: Row): Iterable<Row> {
    return (rows as readonly Row[]).map((row) => row.concat(bounds));
  }
}
