/** The logical plan: what a query asks for. Each kind of node has a file that builds it and lowers it to steps. */

import type { Span } from '../../core/errors.ts';
import { column, type Expression } from '../../functions/expression.ts';
import type { Field } from '../../types/sql-type.ts';
import type { JoinNode } from './joins/join.ts';
import type { LookupJoinNode } from './joins/lookup-join.ts';
import type { AggregateNode } from './nodes/aggregate.ts';
import type { CalcNode } from './nodes/calc.ts';
import type { ExpandNode, ValuesNode } from './nodes/expand.ts';
import type { OverNode } from './nodes/over.ts';
import type { RankNode } from './nodes/rank.ts';
import type { ScanNode } from './nodes/scan.ts';
import type { SortNode } from './nodes/sort.ts';
import type { TableFunctionNode } from './nodes/table-function.ts';
import type { UnionNode } from './nodes/union.ts';
import type { WatermarkNode } from './nodes/watermark.ts';
import type { TimeNode } from './time/time-nodes.ts';
import type { WindowMark } from './time/window-columns.ts';

export interface PlanColumn extends Field {
  /** Marks a time attribute. A projection keeps the mark of a column that it passes on as it is. */
  readonly time?: 'event' | 'processing';
  /** It was a time attribute before a join or a GROUP BY. As in Flink, AS OF and a window in GROUP BY still take it. */
  readonly formerTime?: 'event' | 'processing';
  /** Marks a bound of a window, and is kept in the same way. */
  readonly window?: WindowMark;
}

export interface NodeBase {
  readonly inputs: readonly PlanNode[];
  readonly columns: readonly PlanColumn[];
  readonly span?: Span;
}

export type PlanNode =
  | AggregateNode
  | CalcNode
  | ExpandNode
  | JoinNode
  | LookupJoinNode
  | OverNode
  | RankNode
  | ScanNode
  | SortNode
  | TableFunctionNode
  | TimeNode
  | UnionNode
  | ValuesNode
  | WatermarkNode;

export interface SortKey {
  readonly column: number;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export function withoutTime(columns: readonly Field[]): PlanColumn[] {
  return columns.map(({ name, type }) => ({ name, type }));
}

export function timeOrFormer({ time, formerTime }: PlanColumn): PlanColumn['time'] {
  return time ?? formerTime;
}

/** For a node whose output no longer follows the watermark. */
export function outOfTime(column: PlanColumn): PlanColumn {
  return { name: column.name, type: column.type, formerTime: timeOrFormer(column) };
}

export function reference(columns: readonly Field[], index: number): Expression {
  return column(index, columns[index].type, columns[index].name);
}

export function references(columns: readonly Field[]): Expression[] {
  return columns.map((_, index) => reference(columns, index));
}

export function indexesOf(items: readonly unknown[]): number[] {
  return items.map((_, index) => index);
}

/** Each node once, inputs first. It serves for steps too. */
export function allBelow<T extends { readonly inputs: readonly T[] }>(roots: readonly T[]): T[] {
  const found = new Set<T>();
  const visit = (item: T): void => {
    if (found.has(item)) return;
    item.inputs.forEach(visit);
    found.add(item);
  };
  roots.forEach(visit);
  return [...found];
}
