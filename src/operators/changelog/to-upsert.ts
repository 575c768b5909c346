import {
  BATCH_ROWS,
  ChangeBatch,
  DELETE,
  isRetraction,
  type Row,
  UPDATE_AFTER,
  UPDATE_BEFORE,
} from '../../core/changes.ts';
import { type Key, keySelector } from '../../types/key.ts';
import type { Emissions, Operator } from '../operator.ts';
import { sameIn, unlessEmpty } from '../rows.ts';

const MAX_HELD_ROWS = 32 * BATCH_ROWS;

/**
 * Turns a retract stream into an upsert stream, in which an update that keeps its key is never a delete. The two halves
 * of an update can come in different batches, so from a retraction on, changes are held in order until the key comes
 * back or the clock ticks. Nothing is held across a checkpoint.
 */
export class ToUpsert implements Operator {
  readonly #key: readonly number[];
  readonly #keyOf: (row: Row) => Key;
  #held = new ChangeBatch();
  /** Where in `#held` each key has a DELETE that nothing has followed. */
  readonly #openDeletes = new Map<Key, number>();
  readonly #cancelled = new Set<number>();

  constructor(key: readonly number[]) {
    this.#key = key;
    this.#keyOf = keySelector(key);
  }

  onBatch({ kinds, rows, origin }: ChangeBatch): Emissions {
    if (this.#held.size === 0) this.#held = new ChangeBatch(origin);
    for (let i = 0; i < rows.length; i++) {
      if (!isRetraction(kinds[i])) {
        this.#held.push(this.#cancelDelete(rows[i]) ? UPDATE_AFTER : kinds[i], rows[i]);
      } else if (
        kinds[i] !== UPDATE_BEFORE ||
        kinds[i + 1] !== UPDATE_AFTER ||
        !sameIn(this.#key, rows[i], rows[i + 1])
      ) {
        this.#cancelDelete(rows[i]);
        this.#openDeletes.set(this.#keyOf(rows[i]), this.#held.size);
        this.#held.push(DELETE, rows[i]);
      }
    }
    return this.#openDeletes.size === 0 || this.#held.size > MAX_HELD_ROWS ? this.#release() : [];
  }

  onClock(): Emissions {
    return this.#release();
  }

  onWatermark(): Emissions {
    return this.#release();
  }

  beforeCheckpoint(): Emissions {
    return this.#release();
  }

  onEnd(): Emissions {
    return this.#release();
  }

  #cancelDelete(row: Row): boolean {
    if (this.#openDeletes.size === 0) return false;
    const key = this.#keyOf(row);
    const index = this.#openDeletes.get(key);
    if (index === undefined) return false;
    this.#openDeletes.delete(key);
    this.#cancelled.add(index);
    return true;
  }

  #release(): Emissions {
    const held = this.#held;
    if (held.size === 0) return [];
    this.#held = new ChangeBatch();
    this.#openDeletes.clear();
    if (this.#cancelled.size === 0) return [held];
    const out = new ChangeBatch(held.origin);
    for (let i = 0; i < held.size; i++) if (!this.#cancelled.has(i)) out.push(held.kinds[i], held.rows[i]);
    this.#cancelled.clear();
    return unlessEmpty(out);
  }
}
