import type { AfterMatch, MatchRecognize, RowPattern, TableRef } from '../../ast/query.ts';
import { orderBy, partitionBy } from '../expressions/windows.ts';
import type { Grammar } from '../grammar.ts';

function afterMatch(g: Grammar): AfterMatch | undefined {
  if (!g.accept('AFTER')) return undefined;
  g.expect('MATCH', 'SKIP');
  if (g.expectOneOf('PAST', 'TO') === 'PAST') {
    g.expect('LAST', 'ROW');
    return { kind: 'past-last-row' };
  }
  if (g.accept('NEXT', 'ROW')) return { kind: 'next-row' };
  return {
    kind: g.acceptOneOf('FIRST', 'LAST') === 'FIRST' ? 'first' : 'last',
    variable: g.name('a pattern variable'),
  };
}

function patternAtom(g: Grammar): RowPattern {
  const start = g.token;
  if (g.at('^') || g.at('$')) g.unsupported('An anchor in a pattern');
  if (g.accept('(')) {
    const inner = pattern(g);
    g.expect(')');
    return inner;
  }
  if (g.accept('{', '-')) {
    const item = pattern(g);
    g.expect('-', '}');
    return { kind: 'exclusion', item, span: g.spanFrom(start) };
  }
  if (g.peek().key === '(' && g.accept('PERMUTE'))
    return { kind: 'permute', items: g.parenthesized(() => pattern(g)), span: g.spanFrom(start) };
  return { kind: 'variable', name: g.name('a pattern variable').text, span: g.spanFrom(start) };
}

function quantifier(g: Grammar): [min: number, max: number] | undefined {
  const start = g.token;
  const symbol = g.acceptOneOf('*', '+', '?');
  if (symbol) return [symbol === '+' ? 1 : 0, symbol === '?' ? 1 : Infinity];
  if (g.at('{', '-') || !g.accept('{')) return undefined;
  const min = g.at(',') ? 0 : g.integer();
  let max = min;
  if (g.accept(',')) max = g.at('}') ? Infinity : g.integer();
  g.expect('}');
  if (max < min) g.refuse("A quantifier's upper bound is below its lower one.", g.spanFrom(start));
  return [min, max];
}

function sequence(g: Grammar): RowPattern {
  const start = g.token;
  const items: RowPattern[] = [];
  do {
    const item = patternAtom(g);
    const bounds = quantifier(g);
    if (!bounds) items.push(item);
    else
      items.push({
        kind: 'repeat',
        item,
        min: bounds[0],
        max: bounds[1],
        reluctant: g.accept('?'),
        span: g.spanFrom(item.span),
      });
  } while (g.atName() || g.at('(') || g.at('{'));
  return items.length === 1 ? items[0] : { kind: 'sequence', items, span: g.spanFrom(start) };
}

function pattern(g: Grammar): RowPattern {
  return g.nested(() => {
    const start = g.token;
    const items = [sequence(g)];
    while (g.accept('|')) items.push(sequence(g));
    return items.length === 1 ? items[0] : { kind: 'alternation', items, span: g.spanFrom(start) };
  });
}

function measure(g: Grammar): MatchRecognize['measures'][number] {
  const expr = g.expression();
  g.expect('AS');
  return { expr, name: g.name() };
}

function definition(g: Grammar): MatchRecognize['definitions'][number] {
  const name = g.name('a pattern variable');
  g.expect('AS');
  return { name, expr: g.expression() };
}

export function matchRecognize(g: Grammar, input: TableRef): MatchRecognize {
  const start = g.next();
  g.expect('(');
  const keys = { partitionBy: partitionBy(g), orderBy: orderBy(g) };
  const measures = g.accept('MEASURES') ? g.list(() => measure(g)) : [];
  const rows = g.acceptOneOf('ONE', 'ALL');
  if (rows) g.expect(rows === 'ONE' ? 'ROW' : 'ROWS', 'PER', 'MATCH');
  const skip = afterMatch(g);
  g.expect('PATTERN', '(');
  const rowPattern = pattern(g);
  g.expect(')');
  const within = g.accept('WITHIN') ? g.expression() : undefined;
  if (g.at('SUBSET')) g.unsupported('SUBSET in MATCH_RECOGNIZE');
  g.expect('DEFINE');
  const definitions = g.list(() => definition(g));
  g.closeList(')');
  return {
    ...{ kind: 'match-recognize', input, ...keys, measures, rowsPerMatch: rows === 'ALL' ? 'all' : 'one' },
    ...{ afterMatch: skip, pattern: rowPattern, within, definitions, span: g.spanFrom(start) },
  };
}
