import type { SqlText } from '../core/errors.ts';
import type { SqlType } from '../types/sql-type.ts';
import type { Expr, Query } from './ast/query.ts';
import type { Statement } from './ast/statement.ts';
import { Cursor } from './cursor.ts';
import { dataType } from './grammar/expressions/data-types.ts';
import { expression } from './grammar/expressions/operators.ts';
import type { Grammar } from './grammar/grammar.ts';
import { query } from './grammar/queries/query.ts';
import { statement } from './grammar/statements/statement.ts';

class Parser extends Cursor implements Grammar {
  expression(floor = 0): Expr {
    return this.nested(() => expression(this, floor));
  }

  query(): Query {
    return this.nested(() => query(this));
  }
}

/** Throws a UsageError at the first fault. The last statement needs no semicolon. */
export function parseScript(source: SqlText): Statement[] {
  const parser = new Parser(source);
  const statements: Statement[] = [];
  const atEnd = (): boolean => parser.token.kind === 'end';
  while (!atEnd()) {
    if (parser.accept(';')) continue;
    statements.push(statement(parser));
    if (!atEnd() && !parser.accept(';')) parser.fail('the end of the statement');
  }
  return statements;
}

/** Reads a type as DDL writes it, such as `ARRAY<DECIMAL(10, 2)>`. */
export function parseType(source: SqlText): SqlType {
  const parser = new Parser(source);
  const type = dataType(parser);
  return parser.token.kind === 'end' ? type : parser.fail('the end of the type');
}
