import { UsageError } from '../../../core/errors.ts';
import type { WrittenOptions } from '../../../core/option-reader.ts';
import { redactValue } from '../../../core/redaction.ts';
import { sourceText } from '../../../sql/ast/names.ts';
import type { ShowCreate } from '../../../sql/ast/statement.ts';
import { maskSecrets } from '../../../sql/excerpt.ts';
import { quoteName, typeText } from '../../../types/sql-type.ts';
import { keyOf } from '../../catalog/catalog.ts';
import type { Table, TableColumn, View } from '../../catalog/objects.ts';
import type { PlannerContext } from '../../context.ts';
import { keyName } from '../tables/alter.ts';
import { extrasText, quoted } from './describe.ts';

type Part = string | false | null | undefined;

function joined(parts: readonly Part[], separator: string): string {
  return parts.filter(Boolean).join(separator);
}

function block(items: readonly Part[]): string {
  return `(\n  ${joined(items, ',\n  ')}\n)`;
}

function nameList(names: readonly string[]): string {
  return `(${names.map(quoteName).join(', ')})`;
}

function commentText(comment: string | undefined): Part {
  return comment !== undefined && `COMMENT ${quoted(comment)}`;
}

function optionsText(options: WrittenOptions): Part {
  return (
    options.size > 0 &&
    `WITH ${block([...options].map(([key, { value }]) => `${quoted(key)} = ${quoted(redactValue(key, value))}`))}`
  );
}

function columnText(column: TableColumn): string {
  return joined(
    [
      quoteName(column.name),
      column.kind !== 'computed' && typeText(column.type),
      extrasText(column),
      commentText(column.comment),
    ],
    ' ',
  );
}

function tableParts(table: Table): Part[] {
  const { columns, watermark, primaryKey, comment, distribution, partitionedBy, options } = table;
  const elements = [
    ...columns.map(columnText),
    watermark && `WATERMARK FOR ${quoteName(watermark.column)} AS ${sourceText(watermark.expr)}`,
    primaryKey && `CONSTRAINT ${quoteName(keyName(table))} PRIMARY KEY ${nameList(primaryKey.columns)} NOT ENFORCED`,
  ];
  return [
    block(elements),
    commentText(comment),
    distribution && `DISTRIBUTED ${sourceText(distribution)}`,
    partitionedBy.length > 0 && `PARTITIONED BY ${nameList(partitionedBy)}`,
    optionsText(options),
  ];
}

function viewParts({ columns, comment, query }: View): Part[] {
  return [
    block(columns.map(({ name }) => quoteName(name))),
    commentText(comment),
    `AS ${maskSecrets(sourceText(query))}`,
  ];
}

/** The DDL of an object, with secrets masked. */
export function showCreate({ object, path }: ShowCreate, { catalog }: PlannerContext): string {
  if (object === 'catalog') {
    const name = path.parts.join('.');
    const { comment, options } = catalog.entry(name);
    return joined([`CREATE CATALOG ${quoteName(name)}`, commentText(comment), optionsText(options)], '\n');
  }
  const found = catalog.require(path);
  const { id, kind } = found;
  if (kind !== object)
    throw new UsageError(`${id.name} is a ${kind}.`, {
      remedy: `Write SHOW CREATE ${kind.toUpperCase()}.`,
      span: path.span,
    });
  const name = [id.catalog, id.database, id.name].map(quoteName).join('.');
  const head = joined(['CREATE', catalog.temporary.has(keyOf(id)) && 'TEMPORARY', kind.toUpperCase(), name], ' ');
  return `${head} ${joined(found.kind === 'table' ? tableParts(found) : viewParts(found), '\n')}`;
}
