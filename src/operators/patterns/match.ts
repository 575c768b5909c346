/** A match, whole or in part, and the values that DEFINE and MEASURES read off it. */
import type { Row, Value } from '../../core/changes.ts';
import type { BoundAggregate } from '../../types/function-contract.ts';
import type { Evaluate } from '../rows.ts';

/**
 * A pattern's variables take rows one after the other with none skipped, so a few numbers describe a match: that of its
 * first row, and for each variable reached so far, that of the row after the variable's last.
 */
export type Match = readonly number[];

/** Something that an expression reads off a match, such as `LAST(A.price, 1)` or `SUM(B.n)`. */
export type Term = {
  /** Undefined stands for all the rows of the match. */
  readonly variable: number | undefined;
} & (
  | { readonly kind: 'first' | 'last'; readonly offset: number; readonly evaluate: Evaluate }
  | { readonly kind: 'aggregate'; readonly bound: BoundAggregate; readonly argsOf: (row: Row) => Row }
);

export type RowAt = (number: number) => Row;

export function endOf(match: Match): number {
  return match[match.length - 1];
}

/** The numbers of the variable's rows, as a range without its end. */
export function rowsOf(match: Match, variable: number | undefined): readonly [number, number] {
  if (variable === undefined) return [match[0], endOf(match)];
  return variable + 1 < match.length ? [match[variable], match[variable + 1]] : [0, 0];
}

function termValue(term: Term, match: Match, rowAt: RowAt): Value {
  const [from, to] = rowsOf(match, term.variable);
  if (term.kind !== 'aggregate') {
    if (term.offset >= to - from) return null;
    return term.evaluate(rowAt(term.kind === 'first' ? from + term.offset : to - 1 - term.offset));
  }
  let slot = term.bound.create();
  for (let number = from; number < to; number++) slot = term.bound.add(slot, term.argsOf(rowAt(number)));
  return term.bound.result(slot);
}

export function termValues(terms: readonly Term[], match: Match, rowAt: RowAt): Row {
  return terms.map((term) => termValue(term, match, rowAt));
}
