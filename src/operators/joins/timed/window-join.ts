import { type ChangeBatch, INSERT, type Row } from '../../../core/changes.ts';
import type { SortedState, Timers } from '../../../state/operator-state.ts';
import type { Key } from '../../../types/key.ts';
import type { Emissions, OperatorContext } from '../../operator.ts';
import { inBatches } from '../../rows.ts';
import { ascending } from '../../time/time-queue.ts';
import { LEFT, RIGHT, TimedJoin, type TimedJoinConfig } from './timed-join.ts';

/** Joins the rows of each window as it closes. The window's bounds are part of the key, and `timeOf` gives its end. */
export class WindowJoin extends TimedJoin {
  /** For each side and key, by arrival. */
  readonly #rows: readonly SortedState<number, Row>[];
  readonly #timers: Timers;

  constructor(config: TimedJoinConfig, context: OperatorContext) {
    super(config, context);
    this.#rows = ['left', 'right'].map((name) => context.state.sorted(name, ascending));
    this.#timers = context.state.timers('timers');
  }

  onBatch(batch: ChangeBatch, side: number): Emissions {
    const { timeOf, isOuter } = this.sides[side];
    const { passed } = this;
    const first = this.arrivals(batch.size);
    for (const [i, key] of this.keyed(batch, side)) {
      const lastMoment = (timeOf(batch.rows[i]) as number) - 1;
      if (lastMoment <= passed) this.context.droppedLate(1);
      else if (key !== undefined || isOuter) {
        // Rows that can match nothing wait under a key that the other side never has.
        const group = key ?? `!${side}!${lastMoment}`;
        this.#rows[side].set(group, first + i, batch.rows[i]);
        this.#timers.set(lastMoment, group);
      }
    }
    return [];
  }

  protected fire(passed: number): Emissions {
    return inBatches(INSERT, this.#closeUpTo(passed));
  }

  *#closeUpTo(passed: number): Iterable<Row> {
    for (const [, key] of this.#timers.due(passed)) {
      yield* this.#join(key);
      for (const rows of this.#rows) rows.clear(key);
    }
  }

  *#join(key: Key): Iterable<Row> {
    const [lefts, rights] = this.#rows;
    const padsRights = this.sides[RIGHT].isOuter;
    const matchedRights = new Set<number>();
    for (const [, left] of lefts.scan(key)) {
      let isMatched = false;
      for (const [arrival, right] of rights.scan(key)) {
        const joined = this.match(left, right);
        if (!joined) continue;
        isMatched = true;
        if (padsRights) matchedRights.add(arrival);
        yield joined;
      }
      if (!isMatched && this.sides[LEFT].isOuter) yield this.padded(LEFT, left);
    }
    if (!padsRights) return;
    for (const [arrival, right] of rights.scan(key)) if (!matchedRights.has(arrival)) yield this.padded(RIGHT, right);
  }
}
