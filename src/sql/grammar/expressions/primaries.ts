import type { Expr } from '../../ast/query.ts';
import type { Token } from '../../lexer.ts';
import { atParenthesizedQuery, atQuery, type Grammar, keyword, operator, parenthesizedQuery } from '../grammar.ts';
import { call } from './calls.ts';
import { dataType } from './data-types.ts';
import { atIntervalUnit, intervalQualifier, unitInterval } from './intervals.ts';
import { literal, temporalLiteral } from './literals.ts';

const WITHOUT_PARENTHESES = ['CURRENT_DATE', 'CURRENT_TIME', 'CURRENT_TIMESTAMP', 'LOCALTIME', 'LOCALTIMESTAMP'];
const RESERVED_FUNCTIONS = ['LEFT', 'RIGHT'];

function caseExpression(g: Grammar): Expr {
  const start = g.next();
  const subject = g.at('WHEN') ? undefined : g.expression();
  const condition = (): Expr => {
    if (!subject) return g.expression();
    const first = g.token;
    const values = g.list(() => g.expression());
    return operator(values.length === 1 ? '=' : 'IN', [subject, ...values], g.spanFrom(first));
  };
  const branches = [];
  do {
    g.expect('WHEN');
    const when = condition();
    g.expect('THEN');
    branches.push({ when, result: g.expression() });
  } while (g.at('WHEN'));
  const otherwise = g.accept('ELSE') ? g.expression() : undefined;
  g.expect('END');
  return { kind: 'case', branches, otherwise, span: g.spanFrom(start) };
}

function cast(g: Grammar): Expr {
  const start = g.next();
  g.expect('(');
  const operand = g.expression();
  g.expect('AS');
  const type = dataType(g);
  g.expect(')');
  return { kind: 'cast', operand, type, safe: start.key === 'TRY_CAST', span: g.spanFrom(start) };
}

function collection(g: Grammar): Expr {
  const start = g.next();
  g.expect('[');
  const items = g.at(']') ? [] : g.list(() => g.expression());
  g.closeList(']');
  return operator(start.key, items, g.spanFrom(start));
}

function nameOrCall(g: Grammar): Expr {
  const start = g.token;
  const isReservedCall = RESERVED_FUNCTIONS.includes(start.key) && g.peek().key === '(';
  const parts = [(isReservedCall ? g.anyName() : g.name('an expression')).text];
  while (g.accept('.')) {
    if (g.accept('*')) return { kind: 'star', qualifier: parts, span: g.spanFrom(start) };
    parts.push(g.anyName().text);
  }
  const span = g.spanFrom(start);
  if (g.at('(')) return call(g, { parts, span });
  if (parts.length === 1 && WITHOUT_PARENTHESES.includes(start.key)) return operator(start.key, [], span);
  return { kind: 'name', parts, span };
}

/** `INTERVAL days DAY` and `INTERVAL (n + 1) DAY`. */
function computedInterval(g: Grammar): Expr {
  const start = g.next();
  const amount = g.at('(') ? g.parenthesized(() => g.expression()) : [nameOrCall(g)];
  return operator('*', [...amount, unitInterval(g)], g.spanFrom(start));
}

/** `(later - earlier) DAY TO SECOND`: an interval, whose qualifier chooses only between months and milliseconds. */
function timeBetween(g: Grammar, [later, earlier]: readonly Expr[], start: Token): Expr {
  const { type } = intervalQualifier(g);
  const unit = keyword(g, type.kind === 'INTERVAL_YEAR_MONTH' ? 'MONTH' : 'SECOND');
  return operator('(-)', [unit, later, earlier], g.spanFrom(start));
}

function parenthesized(g: Grammar): Expr {
  const start = g.token;
  if (atParenthesizedQuery(g))
    return { kind: 'subquery', form: 'scalar', query: parenthesizedQuery(g), span: g.spanFrom(start) };
  const items = g.parenthesized(() => g.expression());
  if (items.length > 1) return operator('ROW', items, g.spanFrom(start));
  const [item] = items;
  const isDifference = item.kind === 'call' && item.name === '-' && item.args.length === 2;
  return isDifference && atIntervalUnit(g) ? timeBetween(g, item.args, start) : item;
}

const ESCAPED_LITERALS = { D: 'DATE', T: 'TIME', TS: 'TIMESTAMP' } as const;

/** JDBC's `{d '2024-01-31'}` and its kin. */
function escaped(g: Grammar): Expr {
  const start = g.next();
  if (g.at('FN')) g.unsupported('The JDBC escape {fn ...}', 'Call the function itself.');
  const value = temporalLiteral(g, ESCAPED_LITERALS[g.expectOneOf('D', 'T', 'TS')], start);
  g.expect('}');
  return value;
}

function atom(g: Grammar): Expr {
  const start = g.token;
  const value = literal(g);
  if (value) return value;
  const following = g.peek().key;
  switch (start.key) {
    case '(':
      return parenthesized(g);
    case '{':
      return escaped(g);
    case 'INTERVAL':
      return following === '(' || g.peek(2).key === '.' || atIntervalUnit(g, 2) ? computedInterval(g) : nameOrCall(g);
    case 'EXISTS':
      g.next();
      return { kind: 'subquery', form: 'exists', query: parenthesizedQuery(g), span: g.spanFrom(start) };
    case 'CASE':
      return caseExpression(g);
    case 'CAST':
    case 'TRY_CAST':
      return cast(g);
    case 'ARRAY':
    case 'MAP':
    case 'MULTISET':
      if (following === '(' && atQuery(g, 2)) g.unsupported(`${start.key} of a subquery`, 'Use ARRAY_AGG or COLLECT.');
      return following === '[' ? collection(g) : nameOrCall(g);
    case 'RUNNING':
    case 'FINAL': {
      if (g.peek().kind !== 'word' || g.peek(2).key !== '(' || /^(IN|AND|OR|FROM)$/.test(following))
        return nameOrCall(g);
      g.next();
      const { text, span } = g.name();
      return { ...call(g, { parts: [text], span }), semantics: start.key === 'FINAL' ? 'final' : 'running' };
    }
    case '?':
      return g.unsupported('A ? parameter');
    default:
      return nameOrCall(g);
  }
}

export function primary(g: Grammar): Expr {
  const start = g.token;
  let expr = atom(g);
  for (;;) {
    if (g.accept('[')) {
      const index = g.expression();
      g.expect(']');
      expr = operator('ITEM', [expr, index], g.spanFrom(start));
    } else if (g.accept('.')) {
      expr = { kind: 'field', operand: expr, field: g.anyName('a field name').text, span: g.spanFrom(start) };
    } else if (g.at('::')) g.unsupported('The :: cast', 'Write CAST(value AS type).');
    else return expr;
    g.link();
  }
}
