import { columnsUsed, type Expression } from '../../../functions/expression.ts';
import type { BoundAggregate } from '../../../types/function-contract.ts';
import { type ColumnSet, unionOf } from '../keys.ts';
import type { NodeBase, SortKey } from '../node.ts';
import { type Demand, type Lowering, namesText, orderText, type Step } from '../step.ts';
import { requireInserts, type TimeKind, timedDemand } from './window-columns.ts';

/** Something that an expression reads off a match, such as `LAST(A.price, 1)` or `SUM(B.n)`. */
export type MatchTerm = {
  /** Undefined stands for all the rows of the match. */
  readonly variable: number | undefined;
  /** On a row of the input. */
  readonly args: readonly Expression[];
  readonly text: string;
} & (
  | { readonly kind: 'first' | 'last'; readonly offset: number }
  | { readonly kind: 'aggregate'; readonly bound: BoundAggregate }
);

export interface PatternElement {
  readonly name: string;
  readonly min: number;
  readonly max: number;
  readonly isGreedy: boolean;
}

export interface PatternVariable extends PatternElement {
  readonly terms: readonly MatchTerm[];
  /** Its column `i` is the value of term `i`. */
  readonly condition: Expression;
}

interface Matching {
  readonly partition: ColumnSet;
  /** The time, and then what orders rows of one time. */
  readonly order: readonly SortKey[];
  readonly time: TimeKind;
  readonly variables: readonly PatternVariable[];
  readonly terms: readonly MatchTerm[];
  readonly skip:
    | { readonly kind: 'past-last-row' | 'next-row' }
    | { readonly kind: 'first' | 'last'; readonly variable: number };
  /** Infinity where there is no WITHIN. */
  readonly withinMs: number;
}

/** MATCH_RECOGNIZE. Its columns are the partition's, and then the value of each term that the measures read. */
export interface MatchNode extends NodeBase {
  readonly kind: 'match';
  readonly matching: Matching;
  /** PATTERN, DEFINE and the rest, in words. */
  readonly details: Step['details'];
}

export interface MatchOperation extends Matching {
  readonly kind: 'match';
}

export function lowerMatch(
  { inputs: [source], columns, matching, details }: MatchNode,
  demand: Demand,
  context: Lowering,
): Step {
  const { partition, order, time, variables, terms } = matching;
  const args = [...terms, ...variables.flatMap((variable) => variable.terms)].flatMap((term) => term.args);
  const sorted = order.slice(time === 'event' ? 0 : 1).map(({ column }) => column);
  const input = context.lower(source, timedDemand(demand, time, unionOf(partition, sorted, columnsUsed(...args))));
  return {
    operation: { kind: 'match', ...matching },
    name: 'MatchRecognize',
    details: {
      by: namesText(source.columns, partition),
      order: orderText(order, source.columns),
      ...details,
      select: terms.map(({ text }) => text).join(', '),
    },
    state: 'the rows ahead of the watermark, and those of each partial match',
    inputs: [requireInserts(input, 'MATCH_RECOGNIZE')],
    columns,
    changelog: 'append',
    keys: [],
    unstable: [],
  };
}
