import { type ChangeBatch, isRetraction, type Row, type Value } from '../../core/changes.ts';
import type { KeyedState, OperatorState } from '../../state/operator-state.ts';
import { type Key, keyOfValue, keySelector } from '../../types/key.ts';
import type { Field } from '../../types/sql-type.ts';

export interface Difference {
  readonly kind: 'missing' | 'extra' | 'differing';
  /** What the query gives for the key, and what the sink holds. */
  readonly expected: Row | null;
  readonly actual: Row | null;
}

type Expectation = readonly [row: Row, wasFound: boolean];

/** One look at a keyed sink: first the query's changes go in, then the sink's rows. All it keeps is in keyed state. */
export class Comparison {
  expectedRows = 0;
  readonly #columns: readonly Field[];
  readonly #keyOf: (row: Row) => Key;
  readonly #expected: KeyedState<Expectation>;
  readonly #differences: KeyedState<Difference>;

  constructor(columns: readonly Field[], primaryKey: readonly number[], state: OperatorState) {
    this.#columns = columns;
    this.#keyOf = keySelector(primaryKey);
    this.#expected = state.keyed('expected');
    this.#differences = state.keyed('differences');
  }

  expect({ kinds, rows }: ChangeBatch): void {
    for (const [i, row] of rows.entries()) {
      if (isRetraction(kinds[i])) this.#expected.delete(this.#keyOf(row));
      else this.#expected.set(this.#keyOf(row), [row, false]);
    }
  }

  /** A second row of one key, in a table with no unique index, is extra. */
  observe({ rows }: ChangeBatch): void {
    for (const actual of rows) {
      const key = this.#keyOf(actual);
      const [expected = null, wasFound] = this.#expected.get(key) ?? [];
      if (!expected || wasFound) this.#differences.set(key, { kind: 'extra', expected, actual });
      else {
        this.#expected.set(key, [expected, true]);
        if (this.differingColumns(expected, actual).length > 0)
          this.#differences.set(key, { kind: 'differing', expected, actual });
      }
    }
  }

  /** Follows the last `observe`. Yields for each expected row, so that the caller can keep the state's cache in bounds. */
  *findMissing(): Iterable<void> {
    for (const [expected, wasFound] of this.#expected.values()) {
      this.expectedRows++;
      if (!wasFound) this.#differences.set(this.#keyOf(expected), { kind: 'missing', expected, actual: null });
      yield;
    }
  }

  differences(): Iterable<Difference> {
    return this.#differences.values();
  }

  /** Whether `earlier` found the key wrong too, while the query gave the same row for it. If not, it may be on its way. */
  hasLasted({ expected, actual }: Difference, earlier: Comparison): boolean {
    const before = earlier.#differences.get(this.#keyOf((expected ?? actual) as Row));
    return before !== undefined && keyOfValue(before.expected) === keyOfValue(expected);
  }

  differingColumns(expected: Row, actual: Row): number[] {
    const comparable = (value: Value, { type }: Field): Key =>
      // Databases pad and trim a CHAR as they like.
      keyOfValue(type.kind === 'CHAR' && typeof value === 'string' ? value.trimEnd() : value);
    return this.#columns.flatMap((column, at) => {
      const [a, b] = [comparable(expected[at], column), comparable(actual[at], column)];
      return a === b || Object.is(a, b) ? [] : at;
    });
  }
}
