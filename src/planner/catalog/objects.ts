import type { Span } from '../../core/errors.ts';
import type { WrittenOptions } from '../../core/option-reader.ts';
import type { Expr, Query } from '../../sql/ast/query.ts';
import type { Distribution } from '../../sql/ast/table-definition.ts';
import type { Field } from '../../types/sql-type.ts';

/** Where a name of one part is looked for. */
export interface Namespace {
  readonly catalog: string;
  readonly database: string;
}

export interface Identifier extends Namespace {
  readonly name: string;
}

export type TableColumn = Field & { readonly comment?: string; readonly span?: Span } & (
    | { readonly kind: 'physical' }
    | { readonly kind: 'computed'; readonly expr: Expr }
    | { readonly kind: 'metadata'; readonly key: string; readonly virtual: boolean }
  );

export type MetadataColumn = TableColumn & { readonly kind: 'metadata' };

/** A table as declared. Its options are checked only when it is used. */
export interface Table {
  readonly kind: 'table';
  readonly id: Identifier;
  readonly columns: readonly TableColumn[];
  readonly primaryKey?: { readonly name?: string; readonly columns: readonly string[]; readonly span?: Span };
  readonly watermark?: { readonly column: string; readonly expr: Expr };
  readonly partitionedBy: readonly string[];
  /** It matters only to a sink, and none supports it. */
  readonly distribution?: Distribution;
  /** With `${NAME}` not yet filled in. */
  readonly options: WrittenOptions;
  /** An external catalog gave the options, so they are taken as they are. */
  readonly isFromServer?: boolean;
  readonly comment?: string;
  readonly span?: Span;
}

/** A view is bound anew each time it is read, in the namespace in which it was made. */
export interface View {
  readonly kind: 'view';
  readonly id: Identifier;
  readonly columns: readonly (Field & { readonly time?: 'event' | 'processing' })[];
  readonly query: Query;
  readonly namespace: Namespace;
  readonly comment?: string;
}

export function physicalColumns(table: Table): TableColumn[] {
  return table.columns.filter((column) => column.kind === 'physical');
}

export function metadataColumns(table: Table): MetadataColumn[] {
  return table.columns.filter((column) => column.kind === 'metadata');
}

/** What a source's rows hold. */
export function scannedColumns(table: Table): TableColumn[] {
  return [...physicalColumns(table), ...metadataColumns(table)];
}

export function isWritten(column: TableColumn): boolean {
  return column.kind === 'physical' || (column.kind === 'metadata' && !column.virtual);
}

/** The places of the named columns among the physical ones. */
export function physicalIndexes(table: Table, names: readonly string[] = []): number[] {
  const columns = physicalColumns(table);
  return names.map((name) => columns.findIndex((column) => column.name === name));
}

export function fullName({ catalog, database, name }: Identifier): string {
  return `${catalog}.${database}.${name}`;
}
