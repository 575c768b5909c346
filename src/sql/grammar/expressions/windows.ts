import type { Expr, FrameBound, OrderItem, WindowSpec } from '../../ast/query.ts';
import { type Grammar, Precedence } from '../grammar.ts';

export function orderItem(g: Grammar): OrderItem {
  const start = g.token;
  const expr = g.expression();
  const descending = g.acceptOneOf('ASC', 'DESC') === 'DESC';
  let nulls: OrderItem['nulls'];
  if (g.accept('NULLS')) nulls = g.expectOneOf('FIRST', 'LAST') === 'FIRST' ? 'first' : 'last';
  return { expr, descending, nulls, span: g.spanFrom(start) };
}

/** Empty where there is no such clause. */
export function orderBy(g: Grammar): OrderItem[] {
  if (!g.accept('ORDER')) return [];
  g.expect('BY');
  return g.list(() => orderItem(g));
}

/** `PARTITION BY (a, b)` means the same as without the parentheses. */
export function partitionBy(g: Grammar): Expr[] {
  if (!g.accept('PARTITION')) return [];
  g.expect('BY');
  return g.list(() => g.expression()).flatMap((key) => (key.kind === 'call' && key.name === 'ROW' ? key.args : [key]));
}

function frameBound(g: Grammar): FrameBound {
  if (g.accept('CURRENT', 'ROW')) return { kind: 'current-row' };
  const offset = g.accept('UNBOUNDED') ? undefined : g.expression(Precedence.PREDICATE);
  const side = g.expectOneOf('PRECEDING', 'FOLLOWING') === 'PRECEDING' ? 'preceding' : 'following';
  return offset ? { kind: side, offset } : { kind: `unbounded-${side}` };
}

function frame(g: Grammar): WindowSpec['frame'] {
  const unit = g.acceptOneOf('ROWS', 'RANGE');
  if (!unit) return undefined;
  const between = g.accept('BETWEEN');
  const start = frameBound(g);
  if (between) g.expect('AND');
  const end: FrameBound = between ? frameBound(g) : { kind: 'current-row' };
  if (g.at('EXCLUDE')) g.unsupported('EXCLUDE in a window frame');
  return { unit: unit === 'ROWS' ? 'rows' : 'range', start, end };
}

/** A window's name, or its specification in parentheses. */
export function windowReference(g: Grammar): WindowSpec {
  const start = g.token;
  if (!g.accept('('))
    return { base: g.name("'(' or a window's name"), partitionBy: [], orderBy: [], span: g.spanFrom(start) };
  const hasBase = g.atName() && g.peek().key !== 'BY' && !g.at('ROWS') && !g.at('RANGE');
  const base = hasBase ? g.name() : undefined;
  const spec = { base, partitionBy: partitionBy(g), orderBy: orderBy(g), frame: frame(g) };
  g.expect(')');
  return { ...spec, span: g.spanFrom(start) };
}
