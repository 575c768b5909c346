/**
 * A SQL value. Its type, which is always known from the plan, says how to read it; `types/sql-type.ts` has the table.
 * Values and rows are never changed once emitted, so operators keep and share them without copying.
 */
export type Value = null | boolean | number | bigint | string | Uint8Array | readonly Value[] | ValueMap;
export type ValueMap = ReadonlyMap<Value, Value>;
export type Row = readonly Value[];

export const INSERT = 0;
export const UPDATE_BEFORE = 1;
export const UPDATE_AFTER = 2;
export const DELETE = 3;
export type RowKind = typeof INSERT | typeof UPDATE_BEFORE | typeof UPDATE_AFTER | typeof DELETE;

export const ROW_KIND_TEXT = ['+I', '-U', '+U', '-D'] as const;

export function isRetraction(kind: RowKind): boolean {
  return (kind & 1) === 1;
}

/**
 * - `append`: only INSERT.
 * - `upsert`: UPDATE_AFTER replaces the row of its key, if there is one. INSERT also says that there is none, so a filter
 *   may simply drop it. A DELETE is certain to carry only the key. Changes may be replayed, and there is no UPDATE_BEFORE.
 * - `retract`: every UPDATE_BEFORE and DELETE is a whole row that was emitted earlier.
 */
export type ChangelogMode = 'append' | 'upsert' | 'retract';

/** Where a batch was read. Operators that map rows one to one pass it on. */
export interface Origin {
  /** The partition or file, where each has a watermark of its own. */
  readonly split?: string;
  /** The place in words, for errors and dead letters. */
  readonly position?: string;
}

/** The unit that crosses every boundary: `kinds[i]` says what happens to `rows[i]`. */
export class ChangeBatch {
  readonly kinds: RowKind[] = [];
  readonly rows: Row[] = [];
  readonly origin: Origin | undefined;

  constructor(origin?: Origin) {
    this.origin = origin;
  }

  static inserting(rows: Iterable<Row>, origin?: Origin): ChangeBatch {
    const batch = new ChangeBatch(origin);
    for (const row of rows) batch.push(INSERT, row);
    return batch;
  }

  get size(): number {
    return this.rows.length;
  }

  push(kind: RowKind, row: Row): void {
    this.kinds.push(kind);
    this.rows.push(row);
  }

  slice(start: number, end: number): ChangeBatch {
    const part = new ChangeBatch(this.origin);
    for (let i = start; i < Math.min(end, this.size); i++) part.push(this.kinds[i], this.rows[i]);
    return part;
  }
}

/** What sources and operators aim for. Small enough that a batch dies young, large enough to hide per-batch costs. */
export const BATCH_ROWS = 2048;
