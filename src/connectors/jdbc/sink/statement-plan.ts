/** `sink.statement`: which column fills each placeholder. */
import type { Row } from '../../../core/changes.ts';
import { UsageError } from '../../../core/errors.ts';
import { didYouMean } from '../../../core/spelling.ts';
import { counted } from '../../../core/units.ts';
import { matchName } from '../../../databases/table.ts';
import { parseTemplate, type Template } from '../../../databases/writing/template.ts';
import type { JdbcTable } from '../jdbc-table.ts';

export interface StatementPlan {
  readonly template: Template;
  readonly parameters: readonly ((row: Row) => string)[];
}

function columnsOf({ names }: Template, columns: readonly string[], table: string): number[] {
  if (names.every((name) => name === undefined)) {
    if (names.length === columns.length) return [...columns.keys()];
    throw new UsageError(
      `'sink.statement' of ${table} has ${counted(names.length, 'placeholder')} for ${counted(columns.length, 'column')}.`,
      { remedy: 'Write one ? for each column, or write :name to use a column twice or not at all.' },
    );
  }
  return names.map((name) => {
    if (name === undefined) {
      throw new UsageError(`'sink.statement' of ${table} mixes ? and :name.`, { remedy: 'Use one of the two.' });
    }
    const column = matchName(name, columns, String);
    if (column !== undefined) return columns.indexOf(column);
    throw new UsageError(`'sink.statement' names :${name}, which is no column of ${table}.`, {
      remedy: didYouMean(name, columns, `Its columns are ${columns.join(', ')}.`),
    });
  });
}

export function planStatement({ definition, url, timeZone }: JdbcTable, sql: string): StatementPlan {
  const template = parseTemplate(sql, url.dialect);
  const names = definition.columns.map(({ name }) => name);
  const parameters = columnsOf(template, names, definition.name).map((index) => {
    const literal = url.dialect.literal(definition.columns[index].type, undefined, timeZone);
    return (row: Row): string => (row[index] === null ? 'NULL' : literal(row[index]));
  });
  return { template, parameters };
}
