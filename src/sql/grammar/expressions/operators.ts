import type { Expr } from '../../ast/query.ts';
import type { Token } from '../../lexer.ts';
import { atParenthesizedQuery, type Grammar, keyword, operator, Precedence, parenthesizedQuery } from '../grammar.ts';
import { primary } from './primaries.ts';

const PREDICATES = ['BETWEEN', 'IN', 'LIKE', 'SIMILAR', 'OVERLAPS', 'ILIKE', 'RLIKE', 'REGEXP'];
const BINDING = new Map<string, number>([
  ['OR', Precedence.OR],
  ['AND', Precedence.AND],
  ['IS', Precedence.IS],
  ...['=', '<>', '!=', '<', '<=', '>', '>='].map((key) => [key, Precedence.COMPARISON] as const),
  ...PREDICATES.map((key) => [key, Precedence.PREDICATE] as const),
  ...['+', '-'].map((key) => [key, Precedence.SUM] as const),
  ...['*', '/', '%', '||'].map((key) => [key, Precedence.PRODUCT] as const),
]);

function fieldsOf(expr: Expr): readonly Expr[] {
  return expr.kind === 'call' && expr.name === 'ROW' ? expr.args : [expr];
}

function negated(expr: Expr): Expr {
  return operator('NOT', [expr], expr.span);
}

function isTest(g: Grammar, left: Expr, start: Token): Expr {
  const not = g.accept('NOT') ? 'NOT ' : '';
  const test = g.expectOneOf('NULL', 'TRUE', 'FALSE', 'UNKNOWN', 'DISTINCT', 'JSON');
  if (test === 'DISTINCT') {
    g.expect('FROM');
    return operator(`IS ${not}DISTINCT FROM`, [left, g.expression(Precedence.COMPARISON)], g.spanFrom(start));
  }
  if (test !== 'JSON') return operator(`IS ${not}${test}`, [left], g.spanFrom(start));
  const shape = keyword(g, g.acceptOneOf('VALUE', 'OBJECT', 'ARRAY', 'SCALAR') ?? 'VALUE');
  const call = operator('IS JSON', [left, shape], g.spanFrom(start));
  return not ? negated(call) : call;
}

function comparison(g: Grammar, name: string, left: Expr, start: Token): Expr {
  const quantifier = g.peek().key === '(' ? g.acceptOneOf('ANY', 'SOME', 'ALL') : undefined;
  if (!quantifier) return operator(name, [left, g.expression(Precedence.COMPARISON)], g.spanFrom(start));
  const form = quantifier === 'ALL' ? 'all' : 'some';
  if (!atParenthesizedQuery(g)) {
    const terms = g.parenthesized(() => g.expression()).map((item) => operator(name, [left, item], g.spanFrom(start)));
    return operator(form === 'all' ? 'AND' : 'OR', terms, g.spanFrom(start));
  }
  const base = { kind: 'subquery', query: parenthesizedQuery(g), span: g.spanFrom(start) } as const;
  if (name !== (form === 'all' ? '<>' : '=')) return { ...base, form, operand: left, operator: name };
  const membership: Expr = { ...base, form: 'in', operands: fieldsOf(left) };
  return form === 'all' ? negated(membership) : membership;
}

function predicate(g: Grammar, left: Expr, start: Token): Expr {
  const operand = (): Expr => g.expression(Precedence.PREDICATE);
  if (g.at('ILIKE')) g.unsupported('ILIKE', 'Use LOWER(text) LIKE a lower-case pattern.');
  if (g.at('RLIKE') || g.at('REGEXP')) g.unsupported(`${g.token.key} as an operator`, 'Use REGEXP(text, pattern).');
  const word = g.next().key;
  if (word === 'OVERLAPS') return operator(word, [...fieldsOf(left), ...fieldsOf(operand())], g.spanFrom(start));
  if (word === 'BETWEEN') {
    const name = g.acceptOneOf('SYMMETRIC', 'ASYMMETRIC') === 'SYMMETRIC' ? 'BETWEEN SYMMETRIC' : word;
    const low = operand();
    g.expect('AND');
    return operator(name, [left, low, operand()], g.spanFrom(start));
  }
  if (word === 'IN') {
    if (!atParenthesizedQuery(g))
      return operator(word, [left, ...g.parenthesized(() => g.expression())], g.spanFrom(start));
    return {
      kind: 'subquery',
      form: 'in',
      operands: fieldsOf(left),
      query: parenthesizedQuery(g),
      span: g.spanFrom(start),
    };
  }
  if (word === 'SIMILAR') g.expect('TO');
  const args = [left, operand(), ...(g.accept('ESCAPE') ? [operand()] : [])];
  return operator(word === 'LIKE' ? word : 'SIMILAR TO', args, g.spanFrom(start));
}

function infix(g: Grammar, left: Expr, start: Token, binding: number): Expr {
  if (binding === Precedence.PREDICATE)
    return g.accept('NOT') ? negated(predicate(g, left, start)) : predicate(g, left, start);
  const { key } = g.next();
  if (binding === Precedence.IS) return isTest(g, left, start);
  if (binding === Precedence.COMPARISON) return comparison(g, key === '!=' ? '<>' : key, left, start);
  const args = [left, g.expression(binding)];
  // One flat node, however many thousands of terms a generated query has.
  if (binding <= Precedence.AND) while (g.accept(key)) args.push(g.expression(binding));
  return operator(key, args, g.spanFrom(start));
}

function prefixed(g: Grammar): Expr {
  const start = g.token;
  if (g.accept('NOT')) return operator('NOT', [g.expression(Precedence.NOT)], g.spanFrom(start));
  if (start.key === '+' || (start.key === '-' && g.peek().kind !== 'number'))
    return operator(g.next().key, [g.expression(Precedence.PRODUCT)], g.spanFrom(start));
  return primary(g);
}

export function expression(g: Grammar, floor: number): Expr {
  const start = g.token;
  let left = prefixed(g);
  for (;;) {
    const isNegated = g.token.key === 'NOT' && PREDICATES.includes(g.peek().key);
    const binding = isNegated ? Precedence.PREDICATE : BINDING.get(g.token.key);
    if (binding === undefined || binding <= floor) return left;
    left = infix(g, left, start, binding);
    g.link();
  }
}
