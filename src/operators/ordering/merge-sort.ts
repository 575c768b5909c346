import { type ChangeBatch, INSERT, type Row } from '../../core/changes.ts';
import { footprint } from '../../core/footprint.ts';
import type { KeyedState } from '../../state/operator-state.ts';
import type { Emissions, Operator, OperatorContext } from '../operator.ts';
import { type CompareRows, inBatches, pick } from '../rows.ts';
import type { Order } from './order.ts';

const RUN_BYTES = 24 * 2 ** 20;
/** The merge holds one chunk of each run. */
const CHUNK_BYTES = 64 * 2 ** 10;

/** A row with its sort values. */
type Keyed = readonly [values: Row, row: Row];

interface Cursor {
  readonly run: number;
  readonly rest: Iterator<Keyed>;
  head: Keyed;
}

/**
 * ORDER BY of a whole input, which may outgrow memory. Rows are sorted in runs, each stored as numbered chunks, and the
 * runs are merged at the end. So a row is written once and read once. Ties stay in order of arrival.
 */
export class MergeSort implements Operator {
  readonly #order: Order;
  readonly #chunks: KeyedState<Row[]>;
  /** For each run, the number that follows its last chunk. */
  readonly #runEnds: KeyedState<number[]>;
  #pending: Row[] = [];
  #pendingBytes = 0;

  constructor(order: Order, { state }: OperatorContext) {
    this.#order = order;
    this.#chunks = state.keyed('chunks');
    this.#runEnds = state.keyed('run-ends');
  }

  onBatch({ rows }: ChangeBatch): Emissions {
    for (const row of rows) {
      this.#pending.push(row);
      this.#pendingBytes += footprint(row);
    }
    if (this.#pendingBytes >= RUN_BYTES) this.#storeRun();
    return [];
  }

  beforeCheckpoint(): Emissions {
    if (this.#pending.length > 0) this.#storeRun();
    return [];
  }

  onEnd(): Emissions {
    const ends = this.#runEnds.get(null) ?? [];
    this.#runEnds.delete(null);
    const stored = ends.map((end, run) => this.#takeRun(ends[run - 1] ?? 0, end));
    return inBatches(INSERT, merged([...stored, this.#takePending().values()], this.#order.compare));
  }

  #takePending(): Keyed[] {
    const { columns, compare } = this.#order;
    const keyed = this.#pending.map((row): Keyed => [pick(row, columns), row]);
    this.#pending = [];
    this.#pendingBytes = 0;
    return keyed.sort((a, b) => compare(a[0], b[0]));
  }

  #storeRun(): void {
    const chunkRows = Math.ceil((this.#pending.length * CHUNK_BYTES) / Math.max(this.#pendingBytes, 1));
    const rows = this.#takePending().map(([, row]) => row);
    const ends = this.#runEnds.get(null) ?? [];
    let number = ends.at(-1) ?? 0;
    for (let start = 0; start < rows.length; start += chunkRows)
      this.#chunks.set(number++, rows.slice(start, start + chunkRows));
    this.#runEnds.set(null, [...ends, number]);
  }

  *#takeRun(first: number, end: number): Iterator<Keyed> {
    for (let number = first; number < end; number++) {
      const chunk = this.#chunks.get(number) as Row[];
      this.#chunks.delete(number);
      for (const row of chunk) yield [pick(row, this.#order.columns), row];
    }
  }
}

function* merged(runs: readonly Iterator<Keyed>[], compare: CompareRows): Iterable<Row> {
  const compareCursors = (a: Cursor, b: Cursor): number => compare(a.head[0], b.head[0]) || a.run - b.run;
  // A sorted array is a heap.
  const heap = runs
    .map((rest, run): Cursor => ({ run, rest, head: rest.next().value }))
    .filter(({ head }) => head)
    .sort(compareCursors);
  while (heap.length > 0) {
    let cursor = heap[0];
    yield cursor.head[1];
    cursor.head = cursor.rest.next().value;
    if (!cursor.head) cursor = heap.pop() as Cursor;
    let at = 0;
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && compareCursors(heap[child + 1], heap[child]) < 0) child++;
      if (compareCursors(cursor, heap[child]) < 0) break;
      heap[at] = heap[child];
      at = child;
    }
    if (heap.length > 0) heap[at] = cursor;
  }
}
