import { UsageError } from '../../../core/errors.ts';
import type { CreateTable, CreateView } from '../../../sql/ast/statement.ts';
import { bindStatementQuery } from '../../binding/query.ts';
import { listedNames } from '../../binding/relation.ts';
import type { Table, TableColumn, View } from '../../catalog/objects.ts';
import { writtenOptions } from '../../catalog/options.ts';
import type { PlannerContext } from '../../context.ts';
import { type PlanNode, references } from '../../plan/node.ts';
import { type BoundInsert, intoColumns } from '../insert.ts';
import { mergedLike } from './like.ts';
import { checkedTable, columnIndex, declaredColumn, declaredConstraints } from './table-schema.ts';

/** The statement's own columns come first, unless they name one of the query's, which they then replace. */
function columnsOverQuery(own: readonly TableColumn[], query: PlanNode, { columnOrder }: CreateTable): TableColumn[] {
  const selected = query.columns.map(
    ({ name, type }): TableColumn => own.find((column) => column.name === name) ?? { kind: 'physical', name, type },
  );
  if (!columnOrder) return [...own.filter((column) => !selected.includes(column)), ...selected];
  listedNames(
    selected.map(({ name }) => name),
    columnOrder,
  );
  return columnOrder.map((name) => selected[columnIndex(selected, name)]);
}

/** Gives the table, and for CREATE TABLE AS the INSERT that fills it. The catalog stays as it is. */
export function defineTable(statement: CreateTable, context: PlannerContext): { table: Table; insert?: BoundInsert } {
  const { catalog, settings } = context;
  const { path, like, comment, distribution } = statement;
  const own: Table = {
    kind: 'table',
    id: catalog.identify(path),
    columns: statement.columns.map(declaredColumn),
    ...declaredConstraints(statement),
    partitionedBy: statement.partitionedBy.map(({ text }) => text),
    distribution,
    options: writtenOptions(statement.options),
    comment,
    span: path.span,
  };
  if (!statement.query)
    return {
      table: checkedTable(like ? mergedLike(catalog.requireTable(like.path, 'LIKE'), own, like) : own, context),
    };
  const source = bindStatementQuery(statement.query, context);
  const table = checkedTable({ ...own, columns: columnsOverQuery(own.columns, source, statement) }, context);
  const values = new Map(references(source.columns).map((value, index) => [source.columns[index].name, value]));
  const target = { table, overwrite: false, staticPartition: {} };
  return {
    table,
    insert: { query: intoColumns(source, values, table, context), target, settings, context, span: path.span },
  };
}

export function defineView(
  { path, query, columns, comment }: Pick<CreateView, 'path' | 'query' | 'columns' | 'comment'>,
  context: PlannerContext,
): View {
  const { catalog } = context;
  const node = bindStatementQuery(query, context);
  const names = listedNames(
    node.columns.map(({ name }) => name),
    columns,
  );
  const fields = node.columns.map((column, index) => ({ ...column, name: names[index] }));
  return { kind: 'view', id: catalog.identify(path), columns: fields, query, namespace: catalog.current, comment };
}

export function register(object: Table | View, statement: CreateTable | CreateView, { catalog }: PlannerContext): void {
  const { span } = statement.path;
  const [objects, key] = catalog.home(object.id, statement.temporary);
  const existing = objects.get(key);
  const replaces = statement.kind === 'create-table' ? statement.replace : statement.orReplace;
  if (!existing && replaces === 'existing')
    throw new UsageError(`There is no table ${object.id.name} to replace.`, {
      remedy: 'Write CREATE OR REPLACE TABLE.',
      span,
    });
  if (!existing || (replaces && existing.kind === object.kind)) objects.set(key, object);
  else if (!statement.ifNotExists)
    throw new UsageError(`A ${existing.kind} named ${object.id.name} already exists.`, {
      remedy: 'Drop it first, or write IF NOT EXISTS.',
      span,
    });
}
