import { type ChangeBatch, INSERT, isRetraction, type Row } from '../../core/changes.ts';
import type { KeyedState } from '../../state/operator-state.ts';
import { type Key, keySelector } from '../../types/key.ts';
import type { Emissions, Operator, OperatorContext } from '../operator.ts';
import { inBatches } from '../rows.ts';

/** For batch mode: folds a retract stream into the table that it leaves, and emits that at the end. */
export class FinalRows implements Operator {
  readonly #rows: KeyedState<readonly [row: Row, copies: number]>;
  readonly #identityOf: (row: Row) => Key;

  constructor(identity: readonly number[], { state }: OperatorContext) {
    this.#rows = state.keyed('rows');
    this.#identityOf = keySelector(identity);
  }

  onBatch({ kinds, rows }: ChangeBatch): Emissions {
    for (let i = 0; i < rows.length; i++) {
      const key = this.#identityOf(rows[i]);
      const [kept, copies] = this.#rows.get(key) ?? [rows[i], 0];
      if (!isRetraction(kinds[i])) this.#rows.set(key, [rows[i], copies + 1]);
      else if (copies > 1) this.#rows.set(key, [kept, copies - 1]);
      else this.#rows.delete(key);
    }
    return [];
  }

  onEnd(): Emissions {
    return inBatches(INSERT, this.#table());
  }

  *#table(): Iterable<Row> {
    for (const [row, copies] of this.#rows.values()) for (let i = 0; i < copies; i++) yield row;
  }
}
