import type { Row, Value } from '../../core/changes.ts';
import type { BoundAggregate } from '../../types/function-contract.ts';
import { pick } from '../rows.ts';
import type { OverConfig } from './frame.ts';

/** The ranks and offsets of a stream. The planner admits only those that have a running form. */
export class RunningFunctions {
  readonly #calls: readonly { readonly running: BoundAggregate; readonly args: readonly number[] }[];

  constructor({ functions }: OverConfig) {
    this.#calls = functions.map(({ bound, args }) => ({ running: bound.running as BoundAggregate, args }));
  }

  create(): unknown[] {
    return this.#calls.map(({ running }) => running.create());
  }

  /** Moves on to `row`, and adds its results to the end of `output`. */
  step(slots: unknown[], row: Row, output: Value[]): Row {
    for (const [i, { running, args }] of this.#calls.entries()) {
      slots[i] = running.add(slots[i], pick(row, args));
      output.push(running.result(slots[i]));
    }
    return output;
  }
}
