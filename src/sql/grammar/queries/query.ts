import type { CommonTable, Grouping, Query, Select, SelectItem, SetOperation, Values } from '../../ast/query.ts';
import { orderBy, windowReference } from '../expressions/windows.ts';
import { atQuery, type Grammar, parenthesizedQuery } from '../grammar.ts';
import { hints } from '../options.ts';
import { aliasName, fromClause, namedTable } from './from.ts';

function selectItem(g: Grammar): SelectItem {
  const start = g.token;
  if (g.accept('*')) return { expr: { kind: 'star', qualifier: [], span: g.spanFrom(start) }, span: g.spanFrom(start) };
  return { expr: g.expression(), alias: aliasName(g), span: g.spanFrom(start) };
}

function grouping(g: Grammar): Grouping {
  const start = g.token;
  const of = (kind: 'rollup' | 'cube' | 'sets'): Grouping => {
    const items = g.nested(() => g.parenthesized(() => grouping(g)));
    return { kind, items, span: g.spanFrom(start) };
  };
  if (g.accept('GROUPING', 'SETS')) return of('sets');
  if (g.peek().key === '(' && g.accept('ROLLUP')) return of('rollup');
  if (g.peek().key === '(' && g.accept('CUBE')) return of('cube');
  if (g.accept('(', ')')) return { kind: 'keys', keys: [], span: g.spanFrom(start) };
  const key = g.expression();
  const isList = key.kind === 'call' && key.name === 'ROW' && !key.path;
  return { kind: 'keys', keys: isList ? key.args : [key], span: g.spanFrom(start) };
}

function groupBy(g: Grammar): Grouping[] | undefined {
  if (!g.accept('GROUP')) return undefined;
  g.expect('BY');
  const start = g.token;
  const isDistinct = g.acceptOneOf('DISTINCT', 'ALL') === 'DISTINCT';
  const items = g.list(() => grouping(g));
  if (g.at('WITH', 'ROLLUP') || g.at('WITH', 'CUBE'))
    g.unsupported(`WITH ${g.peek().key}`, `Write GROUP BY ${g.peek().key} (a, b).`);
  return isDistinct ? [{ kind: 'distinct', items, span: g.spanFrom(start) }] : items;
}

function namedWindow(g: Grammar): Select['windows'][number] {
  const name = g.name();
  g.expect('AS');
  return { name, spec: windowReference(g) };
}

function select(g: Grammar): Select {
  const start = g.next();
  return {
    kind: 'select',
    hints: hints(g),
    distinct: g.acceptOneOf('DISTINCT', 'ALL') === 'DISTINCT',
    items: g.list(() => selectItem(g)),
    from: g.accept('FROM') ? fromClause(g) : undefined,
    where: g.accept('WHERE') ? g.expression() : undefined,
    groupBy: groupBy(g),
    having: g.accept('HAVING') ? g.expression() : undefined,
    windows: g.accept('WINDOW') ? g.list(() => namedWindow(g)) : [],
    qualify: g.accept('QUALIFY') ? g.expression() : undefined,
    span: g.spanFrom(start),
  };
}

function valuesRow(g: Grammar): Values['rows'][number] {
  const start = g.token;
  g.accept('ROW');
  const isList = g.at('(') && !atQuery(g, 1);
  return { values: isList ? g.parenthesized(() => g.expression()) : [g.expression()], span: g.spanFrom(start) };
}

function simpleQuery(g: Grammar): Query {
  const start = g.token;
  if (g.at('SELECT')) return select(g);
  if (g.accept('VALUES')) return { kind: 'values', rows: g.list(() => valuesRow(g)), span: g.spanFrom(start) };
  if (g.at('(')) return parenthesizedQuery(g);
  if (!g.accept('TABLE')) g.fail('a query');
  const from = namedTable(g);
  const span = g.spanFrom(start);
  const items: SelectItem[] = [{ expr: { kind: 'star', qualifier: [], span }, span }];
  return { kind: 'select', hints: [], distinct: false, items, from, windows: [], span };
}

const SET_OPERATORS = { UNION: 'union', EXCEPT: 'except', MINUS: 'except', INTERSECT: 'intersect' } as const;

function setOperations(g: Grammar, words: (keyof typeof SET_OPERATORS)[], operand: () => Query): Query {
  const start = g.token;
  let result = operand();
  let chain: { operator: SetOperation['operator']; all: boolean; inputs: Query[] } | undefined;
  for (let word = g.acceptOneOf(...words); word; word = g.acceptOneOf(...words)) {
    const operator = SET_OPERATORS[word];
    const all = g.acceptOneOf('ALL', 'DISTINCT') === 'ALL';
    if (chain?.operator !== operator || chain.all !== all) {
      chain = { operator, all, inputs: [result] };
      g.link();
    }
    chain.inputs.push(operand());
    result = { kind: 'set-operation', ...chain, span: g.spanFrom(start) };
  }
  return result;
}

function rowLimits(g: Grammar): { limit?: number; offset?: number } {
  const count = (): number => g.integer('a number of rows');
  let limit = g.accept('LIMIT') && !g.accept('ALL') ? count() : undefined;
  if (limit !== undefined && g.at(',')) g.unsupported('LIMIT with a comma', 'Write LIMIT count OFFSET start.');
  const offset = g.accept('OFFSET') ? count() : undefined;
  if (offset !== undefined) g.acceptOneOf('ROW', 'ROWS');
  if (limit === undefined && g.accept('LIMIT')) limit = count();
  if (limit === undefined && g.accept('FETCH')) {
    g.expectOneOf('FIRST', 'NEXT');
    limit = g.token.kind === 'number' ? count() : 1;
    g.expectOneOf('ROW', 'ROWS');
    g.expect('ONLY');
  }
  return { limit, offset };
}

function commonTable(g: Grammar): CommonTable {
  const name = g.name();
  const columns = g.at('(') ? g.names() : undefined;
  g.expect('AS');
  return { name, columns, query: parenthesizedQuery(g), span: g.spanFrom(name.span) };
}

export function query(g: Grammar): Query {
  const start = g.token;
  if (g.accept('WITH')) {
    if (g.at('RECURSIVE') && g.peek().key !== 'AS') g.unsupported('WITH RECURSIVE');
    return { kind: 'with', tables: g.list(() => commonTable(g)), body: g.query(), span: g.spanFrom(start) };
  }
  const input = setOperations(g, ['UNION', 'EXCEPT', 'MINUS'], () =>
    setOperations(g, ['INTERSECT'], () => simpleQuery(g)),
  );
  const order = orderBy(g);
  const { limit, offset } = rowLimits(g);
  if (order.length === 0 && limit === undefined && offset === undefined) return input;
  return { kind: 'ordered', input, orderBy: order, limit, offset, span: g.spanFrom(start) };
}
