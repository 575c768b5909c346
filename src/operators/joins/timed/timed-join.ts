import { ChangeBatch, type Row } from '../../../core/changes.ts';
import { RecordError } from '../../../core/errors.ts';
import type { Key } from '../../../types/key.ts';
import type { Field } from '../../../types/sql-type.ts';
import type { OperatorContext } from '../../operator.ts';
import { nulls, rejectRow, type Test } from '../../rows.ts';
import { type TimeDomain, TimedOperator } from '../../time/timed-operator.ts';

export interface TimedJoinSide {
  readonly columns: readonly Field[];
  /** Gives undefined for a row that can match nothing, as with a NULL in its key. */
  readonly keyOf: (row: Row) => Key | undefined;
  /** Gives null where an outer join has padded the row, or a delete carries only its key. */
  readonly timeOf: (row: Row) => number | null;
  /** A row with no match is emitted with NULLs for the other side. */
  readonly isOuter: boolean;
}

export interface TimedJoinConfig extends TimeDomain {
  readonly sides: readonly TimedJoinSide[];
  readonly columns: readonly Field[];
  /** What the condition asks beyond equal keys and the times, on the joined row. */
  readonly test: Test | undefined;
}

export const LEFT = 0;
export const RIGHT = 1;

/** What window, interval and temporal joins share. */
export abstract class TimedJoin extends TimedOperator {
  protected readonly sides: readonly TimedJoinSide[];
  readonly #config: TimedJoinConfig;
  readonly #paddings: readonly Row[];

  constructor(config: TimedJoinConfig, context: OperatorContext) {
    super(config, context);
    this.#config = config;
    this.sides = config.sides;
    this.#paddings = config.sides.map(({ columns }) => nulls(columns.length));
  }

  /** Each row's place in the batch, with its key. Rows whose key cannot be worked out are rejected. */
  protected *keyed(batch: ChangeBatch, side: number): Iterable<readonly [index: number, key: Key | undefined]> {
    const { keyOf, columns } = this.sides[side];
    for (let i = 0; i < batch.size; i++) {
      let key: Key | undefined;
      try {
        key = keyOf(batch.rows[i]);
      } catch (error) {
        rejectRow(this.context, error, columns, batch, i);
        continue;
      }
      yield [i, key];
    }
  }

  /** The joined row, if the pair meets the rest of the condition. */
  protected match(left: Row, right: Row): Row | undefined {
    const { test, columns } = this.#config;
    const joined = left.concat(right);
    try {
      return !test || test(joined) ? joined : undefined;
    } catch (error) {
      if (!(error instanceof RecordError)) throw error;
      this.context.reject(error, joined, columns, new ChangeBatch());
      return undefined;
    }
  }

  protected padded(side: number, row: Row): Row {
    return side === LEFT ? row.concat(this.#paddings[RIGHT]) : this.#paddings[LEFT].concat(row);
  }
}
