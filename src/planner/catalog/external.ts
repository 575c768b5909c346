/** Reads from a catalog's server, ahead of binding, the tables that a statement names. */
import { located } from '../../core/errors.ts';
import type { CatalogTable, ExternalCatalog } from '../../plugin/catalog.ts';
import type { Path } from '../../sql/ast/names.ts';
import type { Statement } from '../../sql/ast/statement.ts';
import type { PlannerContext } from '../context.ts';
import { newDatabase, UnknownOffline } from './catalog.ts';
import type { Identifier, Table } from './objects.ts';

/** The property that holds a table's name, by the kind of the syntax node. */
const TABLE_PATHS: Readonly<Record<string, string>> = {
  table: 'path',
  insert: 'table',
  describe: 'path',
  'show-create': 'path',
};

function tablePaths(node: unknown): Path[] {
  if (typeof node !== 'object' || node === null) return [];
  const { span: _, ...parts } = node as Record<string, unknown>;
  const isTable = parts.object === undefined || parts.object === 'table';
  const named = parts.what === 'columns' ? parts.from : isTable && parts[TABLE_PATHS[String(parts.kind)]];
  const copied = parts.kind === 'create-table' && (parts.like as { path: Path } | undefined)?.path;
  return [...([named, copied].filter(Boolean) as Path[]), ...Object.values(parts).flatMap(tablePaths)];
}

export function serverOf(name: string, { catalog, offline }: PlannerContext): ExternalCatalog | undefined {
  const external = catalog.catalogs.get(name)?.external;
  if (!external || !offline) return external;
  throw new UnknownOffline(`What catalog ${name} holds`);
}

function declared(id: Identifier, { columns, primaryKey, options }: CatalogTable): Table {
  return {
    kind: 'table',
    id,
    columns: columns.map((column) => ({ ...column, kind: 'physical' })),
    primaryKey: primaryKey.length > 0 ? { columns: primaryKey } : undefined,
    partitionedBy: [],
    options: new Map(Object.entries(options).map(([key, value]) => [key, { value }])),
    isFromServer: true,
  };
}

export async function loadExternalTables(statement: Statement, context: PlannerContext): Promise<void> {
  const { catalog } = context;
  if (![...catalog.catalogs.values()].some(({ external }) => external)) return;
  for (const path of tablePaths(statement)) {
    try {
      const id = catalog.identify(path);
      const table = catalog.find(id) ? undefined : await serverOf(id.catalog, context)?.findTable(id.database, id.name);
      if (!table) continue;
      const { databases } = catalog.entry(id.catalog);
      if (!databases.has(id.database)) databases.set(id.database, newDatabase());
      catalog.database(id).objects.set(id.name, declared(id, table));
    } catch (error) {
      throw located(error, path.span);
    }
  }
}
