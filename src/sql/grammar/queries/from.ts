import type { Name, Path } from '../../ast/names.ts';
import type { Alias, FunctionTable, Join, NamedTable, TableArgument, TableRef } from '../../ast/query.ts';
import { NO_BARE_ALIAS } from '../../keywords.ts';
import { argumentName } from '../expressions/calls.ts';
import { orderItem } from '../expressions/windows.ts';
import { atParenthesizedQuery, type Grammar, Precedence, parenthesizedQuery } from '../grammar.ts';
import { hints } from '../options.ts';
import { matchRecognize } from './match-recognize.ts';

export function aliasName(g: Grammar): Name | undefined {
  if (g.accept('AS')) return g.name('an alias');
  return g.atName() && !NO_BARE_ALIAS.has(g.token.key) ? g.name() : undefined;
}

function alias(g: Grammar): Alias | undefined {
  const name = aliasName(g);
  return name && { name: name.text, columns: g.at('(') ? g.names() : undefined, span: g.spanFrom(name.span) };
}

export function namedTable(g: Grammar, path = g.path('a table')): NamedTable {
  const tableHints = hints(g);
  const isTemporal = g.accept('FOR');
  if (isTemporal) g.expect('SYSTEM_TIME', 'AS', 'OF');
  const asOf = isTemporal ? g.expression(Precedence.PREDICATE) : undefined;
  return { kind: 'table', path, hints: tableHints, asOf, span: g.spanFrom(path.span) };
}

/** The keys after a table argument. A bare list ends where the function's next argument starts. */
function keys<T>(g: Grammar, clause: string, key: () => T): T[] {
  if (!g.accept(clause, 'BY')) return [];
  if (g.at('(')) return g.parenthesized(key);
  const found = [key()];
  const isKey = (): boolean =>
    ['word', 'quoted'].includes(g.peek().kind) && [',', ')', 'ORDER', 'ASC', 'DESC'].includes(g.peek(2).key);
  while (g.at(',') && isKey() && g.accept(',')) found.push(key());
  return found;
}

function argumentTable(g: Grammar): TableArgument['table'] {
  const start = g.token;
  if (atParenthesizedQuery(g))
    return { kind: 'derived', query: parenthesizedQuery(g), lateral: false, span: g.spanFrom(start) };
  if (!g.accept('(')) return namedTable(g);
  const table = namedTable(g);
  g.expect(')');
  return table;
}

function functionArgument(g: Grammar): FunctionTable['args'][number] {
  const name = argumentName(g);
  const start = g.token;
  if (g.peek().key === '(' && g.accept('DESCRIPTOR'))
    return { name, value: { kind: 'descriptor', columns: g.names(), span: g.spanFrom(start) } };
  if (g.at('MODEL') && g.peek().kind !== 'symbol') g.unsupported('A model as an argument');
  if (!g.accept('TABLE') && !atParenthesizedQuery(g)) return { name, value: g.expression() };
  const table = argumentTable(g);
  const partitionBy = keys(g, 'PARTITION', () => g.expression());
  const orderBy = keys(g, 'ORDER', () => orderItem(g));
  return { name, value: { kind: 'table-argument', table, partitionBy, orderBy, span: g.spanFrom(start) } };
}

function functionTable(g: Grammar, path: Path, lateral: boolean): FunctionTable {
  const args = g.accept('(', ')') ? [] : g.parenthesized(() => functionArgument(g));
  const name = path.parts[path.parts.length - 1].toUpperCase();
  return { kind: 'function', name, path, args, lateral, span: g.spanFrom(path.span) };
}

function unaliased(g: Grammar, applied: boolean): TableRef {
  const start = g.token;
  if (g.at('LATERAL', 'VIEW')) g.unsupported('LATERAL VIEW', 'Write CROSS JOIN UNNEST(array) AS t (item).');
  const lateral = g.accept('LATERAL') || applied;
  if (atParenthesizedQuery(g))
    return { kind: 'derived', query: parenthesizedQuery(g), lateral, span: g.spanFrom(start) };
  if (g.accept('(')) {
    const inner = g.nested(() => fromClause(g));
    g.expect(')');
    return inner;
  }
  if (g.peek().key === '(' && g.accept('UNNEST')) {
    const args = g.parenthesized(() => g.expression());
    return { kind: 'unnest', args, ordinality: g.accept('WITH', 'ORDINALITY'), span: g.spanFrom(start) };
  }
  if (g.accept('TABLE', '(')) {
    const table = functionTable(g, g.path('a table function'), lateral);
    g.expect(')');
    return table;
  }
  const path = g.path('a table');
  return g.at('(') ? functionTable(g, path, lateral) : namedTable(g, path);
}

function aliased(g: Grammar, table: TableRef): TableRef {
  const name = alias(g);
  if (!name) return table;
  if (table.kind === 'join') g.refuse('A join in parentheses takes no alias.', name.span, 'Make it a subquery.');
  return { ...table, alias: name };
}

function tablePrimary(g: Grammar, applied = false): TableRef {
  let table = aliased(g, unaliased(g, applied));
  if (table.kind === 'table' && g.at('/*+')) table = { ...table, hints: [...table.hints, ...hints(g)] };
  if (g.at('FOR', 'SYSTEM_TIME'))
    g.refuse('FOR SYSTEM_TIME AS OF must follow the name of a table or view, before its alias.');
  const lacking = ['TABLESAMPLE', 'PIVOT', 'UNPIVOT'].find((word) => g.at(word));
  if (lacking) g.unsupported(lacking);
  return g.at('MATCH_RECOGNIZE') ? aliased(g, matchRecognize(g, table)) : table;
}

const JOIN_TYPES = { INNER: 'inner', LEFT: 'left', RIGHT: 'right', FULL: 'full', CROSS: 'cross' } as const;

function joinType(g: Grammar): Join['type'] | undefined {
  const word = g.acceptOneOf('INNER', 'LEFT', 'RIGHT', 'FULL', 'CROSS');
  if (!word) return g.accept('JOIN') ? 'inner' : undefined;
  if (g.at('SEMI') || g.at('ANTI')) g.unsupported(`${g.token.key} JOIN`, 'Use EXISTS or NOT EXISTS.');
  if (word !== 'INNER' && word !== 'CROSS') g.accept('OUTER');
  g.expect('JOIN');
  return JOIN_TYPES[word];
}

function join(g: Grammar, left: TableRef): Omit<Join, 'span'> | undefined {
  const base = { kind: 'join', left, natural: false } as const;
  if (g.accept(',')) return { ...base, type: 'cross', right: tablePrimary(g) };
  if (g.accept('CROSS', 'APPLY')) return { ...base, type: 'cross', right: tablePrimary(g, true) };
  if (g.accept('OUTER', 'APPLY')) return { ...base, type: 'left', right: tablePrimary(g, true) };
  const natural = g.accept('NATURAL');
  const type = joinType(g) ?? (natural ? g.fail('JOIN') : undefined);
  if (!type) return undefined;
  const joined = { ...base, type, natural, right: tablePrimary(g) };
  if (natural || type === 'cross') return joined;
  if (g.accept('USING')) return { ...joined, using: g.names() };
  if (!g.accept('ON')) g.fail('ON or USING', 'A join with no condition is written CROSS JOIN, or with ON TRUE.');
  return { ...joined, on: g.expression() };
}

export function fromClause(g: Grammar): TableRef {
  const start = g.token;
  let table = tablePrimary(g);
  for (let next = join(g, table); next; next = join(g, table)) {
    table = { ...next, span: g.spanFrom(start) };
    g.link();
  }
  return table;
}
