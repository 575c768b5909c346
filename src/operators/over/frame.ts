import type { BoundOver } from '../../functions/over.ts';
import type { Field } from '../../types/sql-type.ts';
import type { AggregateCallConfig } from '../aggregation/accumulators.ts';
import type { Order } from '../ordering/order.ts';

/** The bounds count from the current row: below 0 is PRECEDING, and an infinity is UNBOUNDED. */
export interface Frame {
  readonly unit: 'rows' | 'range';
  readonly start: number;
  readonly end: number;
}

/** The output is the input's columns, then the result of each aggregate, and then that of each function. */
export interface OverConfig {
  readonly inputColumns: readonly Field[];
  readonly partition: readonly number[];
  readonly order: Order;
  readonly frame: Frame;
  readonly aggregates: readonly AggregateCallConfig[];
  /** Ranks and offsets, which take no notice of the frame. */
  readonly functions: readonly { readonly bound: BoundOver; readonly args: readonly number[] }[];
}
