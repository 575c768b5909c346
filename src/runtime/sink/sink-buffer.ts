import { ChangeBatch, type Row, type RowKind } from '../../core/changes.ts';
import { footprint } from '../../core/footprint.ts';
import { type Key, keySelector } from '../../types/key.ts';

const ROWS_PER_SAMPLE = 16;

/** The changes that wait for a flush. With a key it keeps each key's last change, in the order of those changes. */
export class SinkBuffer {
  /** How many it was given, folded or not. */
  changes = 0;
  bytes = 0;
  readonly #keyOf: ((row: Row) => Key) | undefined;
  readonly #places = new Map<Key, number>();
  #batch = new ChangeBatch();
  #superseded: number[] = [];

  constructor(key: readonly number[] = []) {
    this.#keyOf = key.length > 0 ? keySelector(key) : undefined;
  }

  add(kind: RowKind, row: Row): void {
    if (this.changes % ROWS_PER_SAMPLE === 0) this.bytes += ROWS_PER_SAMPLE * footprint(row);
    if (this.#keyOf) {
      const key = this.#keyOf(row);
      const earlier = this.#places.get(key);
      if (earlier !== undefined) this.#superseded.push(earlier);
      this.#places.set(key, this.changes);
    }
    this.#batch.push(kind, row);
    this.changes++;
  }

  take(): ChangeBatch {
    const all = this.#batch;
    const superseded = this.#superseded;
    [this.#batch, this.#superseded, this.changes, this.bytes] = [new ChangeBatch(), [], 0, 0];
    this.#places.clear();
    if (superseded.length === 0) return all;
    const isSuperseded = new Uint8Array(all.size);
    for (const place of superseded) isSuperseded[place] = 1;
    const folded = new ChangeBatch();
    for (let i = 0; i < all.size; i++) if (!isSuperseded[i]) folded.push(all.kinds[i], all.rows[i]);
    return folded;
  }
}
