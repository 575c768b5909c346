import type { Span } from '../../core/errors.ts';
import type { CallExpr, Expr, KeywordExpr, Query } from '../ast/query.ts';
import type { Cursor } from '../cursor.ts';

/** A cursor with the two rules that all the others recurse into, which keeps the files free of import cycles. */
export interface Grammar extends Cursor {
  /** Stops before an operator that binds no tighter than `floor`. */
  expression(floor?: number): Expr;
  query(): Query;
}

/** How tightly operators bind, in Calcite's order. */
export const Precedence = { OR: 1, AND: 2, NOT: 3, IS: 4, COMPARISON: 5, PREDICATE: 6, SUM: 7, PRODUCT: 8 } as const;

export function operator(name: string, args: readonly Expr[], span: Span): CallExpr {
  return { kind: 'call', name, args, span };
}

export function keyword(c: Cursor, word: string): KeywordExpr {
  return { kind: 'keyword', word, span: c.spanOf(c.token) };
}

/** Whether a query starts `distance` tokens ahead. */
export function atQuery(c: Cursor, distance = 0): boolean {
  return ['SELECT', 'WITH', 'VALUES', 'TABLE'].includes(c.peek(distance).key);
}

const QUERY_CONTINUATIONS = ['UNION', 'INTERSECT', 'EXCEPT', 'MINUS', 'ORDER', 'LIMIT', 'OFFSET', 'FETCH'];

/** Tells `((SELECT 1) UNION (SELECT 2))` from `((SELECT 1) + 2)` and `((SELECT 1) AS t JOIN u)`. */
export function atParenthesizedQuery(c: Cursor): boolean {
  let opened = 0;
  while (c.peek(opened).key === '(') opened++;
  if (opened === 0 || !atQuery(c, opened)) return false;
  for (let at = opened, depth = opened; opened > 1 && c.peek(at).kind !== 'end'; at++) {
    const { key } = c.peek(at);
    if (key === '(') depth++;
    if (key !== ')' || --depth >= opened) continue;
    opened = depth;
    const after = c.peek(at + 1).key;
    if (after !== ')' && !QUERY_CONTINUATIONS.includes(after)) return false;
  }
  return true;
}

export function parenthesizedQuery(g: Grammar): Query {
  g.expect('(');
  const query = g.query();
  g.expect(')');
  return query;
}
