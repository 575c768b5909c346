import type { Explain, Statement } from '../../ast/statement.ts';
import type { Grammar } from '../grammar.ts';
import { alter, drop } from './alter.ts';
import { create } from './create.ts';
import { insert, statementSet } from './insert.ts';
import { describe, show } from './inspection.ts';
import { jar, loadModule, reset, set, stopJob, use } from './session.ts';

type Rule = (g: Grammar) => Statement;

function queryStatement(g: Grammar): Statement {
  const start = g.token;
  return { kind: 'query', query: g.query(), span: g.spanFrom(start) };
}

function execute(g: Grammar): Statement {
  const start = g.token;
  g.accept('EXECUTE');
  if (g.at('PLAN')) g.unsupported('EXECUTE PLAN', 'Run the SQL itself.');
  if (!g.accept('STATEMENT')) return g.at('INSERT') ? insert(g) : queryStatement(g);
  g.expect('SET', 'BEGIN');
  return statementSet(g, start);
}

function begin(g: Grammar): Statement {
  const start = g.next();
  g.expect('STATEMENT', 'SET', ';');
  return statementSet(g, start);
}

function explain(g: Grammar): Explain {
  const start = g.next();
  const names = ['ESTIMATED_COST', 'CHANGELOG_MODE', 'JSON_EXECUTION_PLAN', 'PLAN_ADVICE'];
  const details = !g.accept('PLAN', 'FOR') && names.includes(g.token.key) ? g.list(() => g.expectOneOf(...names)) : [];
  const inner = g.nested(() => statement(g));
  if (
    inner.kind !== 'query' &&
    inner.kind !== 'insert' &&
    inner.kind !== 'statement-set' &&
    inner.kind !== 'create-table'
  )
    g.refuse('EXPLAIN takes a query, an INSERT, a statement set or CREATE TABLE ... AS.', inner.span);
  return { kind: 'explain', details, statement: inner, span: g.spanFrom(start) };
}

function command(kind: 'help' | 'quit' | 'clear'): Rule {
  return (g) => ({ kind, span: g.spanOf(g.next()) });
}

function lacking(feature: string, remedy?: string): Rule {
  return (g) => g.unsupported(feature, remedy);
}

const CHANGE_IN_DATABASE = 'Run it in the database itself, or INSERT into a table that has a primary key.';

const RULES: Readonly<Record<string, Rule>> = {
  ...{
    SELECT: queryStatement,
    WITH: queryStatement,
    VALUES: queryStatement,
    TABLE: queryStatement,
    '(': queryStatement,
  },
  ...{ INSERT: insert, UPSERT: insert, EXECUTE: execute, STATEMENT: execute, BEGIN: begin, EXPLAIN: explain },
  ...{ CREATE: create, REPLACE: create, DROP: drop, ALTER: alter, SHOW: show, DESCRIBE: describe, DESC: describe },
  ...{ SET: set, RESET: reset, USE: use, ADD: jar, REMOVE: jar, LOAD: loadModule, UNLOAD: loadModule, STOP: stopJob },
  ...{ HELP: command('help'), QUIT: command('quit'), EXIT: command('quit'), CLEAR: command('clear') },
  UPDATE: lacking('UPDATE', CHANGE_IN_DATABASE),
  DELETE: lacking('DELETE', CHANGE_IN_DATABASE),
  MERGE: lacking('MERGE', CHANGE_IN_DATABASE),
  TRUNCATE: lacking('TRUNCATE TABLE', 'Run it in the database itself.'),
  ANALYZE: lacking('ANALYZE TABLE', 'Leave it out: plans here use no statistics.'),
  CALL: lacking('CALL of a procedure'),
  COMPILE: lacking('COMPILE PLAN', 'Run the SQL itself.'),
};

export function statement(g: Grammar): Statement {
  const word = Object.keys(RULES).find((key) => g.at(key));
  return word ? RULES[word](g) : g.fail('a statement, such as CREATE TABLE, INSERT or SELECT');
}
