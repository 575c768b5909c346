/** Checks a table's columns, key, watermark and partitions against one another. */
import { type Span, UsageError } from '../../../core/errors.ts';
import { didYouMean } from '../../../core/spelling.ts';
import type { Name } from '../../../sql/ast/names.ts';
import type { ColumnDefinition, TableElements } from '../../../sql/ast/table-definition.ts';
import { notNull, Types } from '../../../types/sql-type.ts';
import { bindOverColumns, bindWatermark } from '../../binding/from/tables.ts';
import { createBinder } from '../../binding/query.ts';
import { physicalColumns, scannedColumns, type Table, type TableColumn } from '../../catalog/objects.ts';
import type { PlannerContext } from '../../context.ts';

/** A computed column gets its type from `checkedTable`. */
export function declaredColumn(definition: ColumnDefinition): TableColumn {
  const common = { name: definition.name.text, comment: definition.comment, span: definition.span };
  if (definition.kind === 'physical') return { ...common, kind: 'physical', type: definition.type };
  if (definition.kind === 'computed') return { ...common, kind: 'computed', type: Types.NULL, expr: definition.expr };
  return {
    ...common,
    kind: 'metadata',
    type: definition.type,
    key: definition.key ?? common.name,
    virtual: definition.virtual,
  };
}

/** The key and the watermark, where they are given. */
export function declaredConstraints({
  primaryKey,
  watermark,
}: Omit<TableElements, 'columns'>): Pick<Table, 'primaryKey' | 'watermark'> {
  return {
    ...(primaryKey && {
      primaryKey: {
        name: primaryKey.name?.text,
        columns: primaryKey.columns.map(({ text }) => text),
        span: primaryKey.span,
      },
    }),
    ...(watermark && { watermark: { column: watermark.column.text, expr: watermark.expr } }),
  };
}

export function columnIndex(
  columns: readonly TableColumn[],
  { text, span }: Pick<Name, 'text'> & { span?: Span },
  what = 'column',
): number {
  const names = columns.map(({ name }) => name);
  if (names.includes(text)) return names.indexOf(text);
  throw new UsageError(`The table has no ${what} '${text}'.`, { remedy: didYouMean(text, names), span });
}

function refuseTwins(columns: readonly TableColumn[]): void {
  for (const [index, column] of columns.entries()) {
    const { name, span } = column;
    const earlier = columns.slice(0, index);
    if (earlier.some((other) => other.name === name))
      throw new UsageError(`The table has two columns named '${name}'.`, { span });
    if (column.kind === 'metadata' && earlier.some((other) => other.kind === 'metadata' && other.key === column.key))
      throw new UsageError(`Two columns read the metadata '${column.key}'.`, {
        remedy: 'Make one a computed column.',
        span,
      });
  }
}

/** Gives the table with its key columns NOT NULL and its computed columns typed. */
export function checkedTable(draft: Table, context: PlannerContext): Table {
  const { primaryKey, watermark } = draft;
  const binder = { ...createBinder(context), namespace: draft.id };
  refuseTwins(draft.columns);
  const key = primaryKey?.columns ?? [];
  if (new Set(key).size < key.length)
    throw new UsageError('The primary key names a column twice.', { span: primaryKey?.span });
  for (const text of key) columnIndex(physicalColumns(draft), { text, span: primaryKey?.span }, 'physical column');
  for (const text of draft.partitionedBy) columnIndex(physicalColumns(draft), { text }, 'physical column');
  for (const name of draft.distribution?.columns ?? []) columnIndex(physicalColumns(draft), name, 'physical column');

  const keyed = draft.columns.map((column) =>
    key.includes(column.name) ? { ...column, type: notNull(column.type) } : column,
  );
  const scanned = scannedColumns({ ...draft, columns: keyed });
  const columns = keyed.map((column) =>
    column.kind === 'computed'
      ? { ...column, type: bindOverColumns(column.expr, scanned, binder, 'a computed column').type }
      : column,
  );
  const untyped = columns.find(({ type }) => type.kind === 'NULL');
  if (untyped)
    throw new UsageError(`Column '${untyped.name}' is a NULL of no type.`, {
      remedy: 'Write CAST(NULL AS type).',
      span: untyped.span,
    });
  if (watermark) {
    const time = columns[columnIndex(columns, { text: watermark.column, span: watermark.expr.span })];
    if (time.kind === 'computed' && time.expr.kind === 'call' && time.expr.name === 'PROCTIME')
      throw new UsageError('A watermark cannot be declared on processing time.', { span: watermark.expr.span });
    bindWatermark(watermark.expr, time, columns, binder);
  }
  return { ...draft, columns };
}
