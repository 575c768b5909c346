import type { OperatorState, SortedState } from '../../state/operator-state.ts';

const ALL = 0;

export function ascending(a: number, b: number): number {
  return a - b;
}

/** Holds items until time has passed them, and gives them back in order of time and then of arrival. */
export class TimeQueue<T> {
  readonly #waiting: SortedState<number, T[]>;

  constructor(state: OperatorState) {
    this.#waiting = state.sorted('waiting', ascending);
  }

  add(time: number, item: T): void {
    const items = this.#waiting.get(ALL, time) ?? [];
    items.push(item);
    this.#waiting.set(ALL, time, items);
  }

  *takeUpTo(passed: number): Iterable<readonly [time: number, items: T[]]> {
    for (const entry of this.#waiting.scan(ALL)) {
      if (entry[0] > passed) return;
      this.#waiting.delete(ALL, entry[0]);
      yield entry;
    }
  }
}
