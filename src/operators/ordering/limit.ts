import type { ChangeBatch } from '../../core/changes.ts';
import type { KeyedState } from '../../state/operator-state.ts';
import type { Emissions, Operator, OperatorContext } from '../operator.ts';
import { unlessEmpty } from '../rows.ts';

/** LIMIT and OFFSET on a stream of inserts: passes the rows from `start` up to but not including `end`. */
export class Limit implements Operator {
  readonly #start: number;
  readonly #end: number;
  readonly #progress: KeyedState<number>;

  constructor(start: number, end: number, { state }: OperatorContext) {
    this.#start = start;
    this.#end = end;
    this.#progress = state.keyed('progress');
  }

  get #seen(): number {
    return this.#progress.get('seen') ?? 0;
  }

  onBatch(batch: ChangeBatch): Emissions {
    const seen = this.#seen;
    this.#progress.set('seen', seen + batch.size);
    return unlessEmpty(batch.slice(Math.max(0, this.#start - seen), this.#end - seen));
  }

  isDone(): boolean {
    return this.#seen >= this.#end;
  }
}
