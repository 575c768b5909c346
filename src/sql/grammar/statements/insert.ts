import type { Insert, StatementSet } from '../../ast/statement.ts';
import type { Token } from '../../lexer.ts';
import { atQuery, type Grammar } from '../grammar.ts';
import { hints } from '../options.ts';

function partitionValue(g: Grammar): Insert['partition'][number] {
  const column = g.name('a partition column');
  g.expect('=');
  return { column, value: g.expression() };
}

export function insert(g: Grammar): Insert {
  const start = g.token;
  if (!g.accept('UPSERT')) g.expect('INSERT');
  const overwrite = g.expectOneOf('INTO', 'OVERWRITE') === 'OVERWRITE';
  g.accept('TABLE');
  const table = g.path('a table');
  const tableHints = hints(g);
  const columnList = (): Insert['columns'] =>
    g.at('(') && !atQuery(g, 1) && g.peek().key !== '(' ? g.names() : undefined;
  const columnsFirst = columnList();
  const partition = g.accept('PARTITION') ? g.parenthesized(() => partitionValue(g)) : [];
  const columns = columnsFirst ?? columnList();
  const query = g.query();
  if (g.at('ON', 'CONFLICT') || g.at('ON', 'DUPLICATE'))
    g.unsupported(`ON ${g.peek().key}`, 'Leave it out: a sink with a primary key keeps the last row of each key.');
  return {
    kind: 'insert',
    table,
    hints: tableHints,
    overwrite,
    partition,
    columns,
    query,
    span: g.spanFrom(start),
  };
}

/** What follows `STATEMENT SET BEGIN` or `BEGIN STATEMENT SET;`. */
export function statementSet(g: Grammar, start: Token): StatementSet {
  const inserts: Insert[] = [];
  while (!g.accept('END')) {
    if (!g.at('INSERT') && !g.at('UPSERT'))
      g.fail('INSERT or END', 'A statement set holds only INSERTs, and closes with END.');
    inserts.push(insert(g));
    if (!g.at('END')) g.expect(';');
    while (g.accept(';'));
  }
  if (inserts.length === 0) g.refuse('This statement set holds no INSERT.', g.spanFrom(start));
  return { kind: 'statement-set', inserts, span: g.spanFrom(start) };
}
