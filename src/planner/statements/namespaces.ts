/** Statements about catalogs and databases. */
import { located, UsageError } from '../../core/errors.ts';
import { OptionReader } from '../../core/option-reader.ts';
import { option } from '../../core/option-spec.ts';
import type { Alter, CreateCatalog, CreateDatabase, Drop, Use } from '../../sql/ast/statement.ts';
import { type CatalogEntry, type Described, newCatalog, newDatabase } from '../catalog/catalog.ts';
import { serverOf } from '../catalog/external.ts';
import { filledOptions, writtenOptions } from '../catalog/options.ts';
import type { PlannerContext } from '../context.ts';
import { alteredOptions } from './tables/alter.ts';

const TYPE_OPTIONS = {
  type: option.string({ description: 'The kind of catalog.', required: true }),
  'property-version': option.ignored('there is only one version.'),
};
const IN_MEMORY_OPTIONS = {
  'default-database': option.string({ description: 'The database that USE CATALOG selects.', default: 'default' }),
};

async function openCatalog(
  name: string,
  described: Described,
  { host, plugins, notes }: PlannerContext,
): Promise<CatalogEntry> {
  const reader = new OptionReader(filledOptions(described.options, host), `catalog ${name}`);
  const { type } = reader.read(TYPE_OPTIONS);
  const plugin =
    type === 'generic_in_memory'
      ? undefined
      : await plugins
          .catalog(type)
          .catch((error) => Promise.reject(located(error, described.options.get('type')?.span)));
  const options = reader.read(plugin?.options ?? IN_MEMORY_OPTIONS);
  for (const note of reader.finish()) notes.add(note);
  const external = plugin?.create(options, host);
  return newCatalog(external?.defaultDatabase ?? String(options['default-database']), described, external);
}

function catalogName({ path }: CreateCatalog | Drop | Alter | Use): string {
  if (path.parts.length > 1) throw new UsageError("A catalog's name has one part.", { span: path.span });
  return path.parts[0];
}

function refuseExisting(what: string, { ifNotExists, path }: CreateCatalog | CreateDatabase): void {
  if (!ifNotExists)
    throw new UsageError(`The ${what} ${path.parts.join('.')} already exists.`, {
      remedy: 'Write IF NOT EXISTS.',
      span: path.span,
    });
}

export async function createCatalog(statement: CreateCatalog, context: PlannerContext): Promise<void> {
  const name = catalogName(statement);
  const { catalogs } = context.catalog;
  if (catalogs.has(name)) refuseExisting('catalog', statement);
  else
    catalogs.set(
      name,
      await openCatalog(name, { options: writtenOptions(statement.options), comment: statement.comment }, context),
    );
}

export function createDatabase(statement: CreateDatabase, { catalog }: PlannerContext): void {
  const namespace = catalog.identifyDatabase(statement.path);
  const { databases } = catalog.writable(namespace.catalog);
  if (databases.has(namespace.database)) refuseExisting('database', statement);
  else
    databases.set(
      namespace.database,
      newDatabase({ options: writtenOptions(statement.options), comment: statement.comment }),
    );
}

export async function alterCatalog(statement: Alter, context: PlannerContext): Promise<void> {
  const { action } = statement;
  const name = catalogName(statement);
  const old = context.catalog.entry(name);
  const described = {
    options: alteredOptions(old.options, action),
    comment: action.kind === 'comment' ? action.comment : old.comment,
  };
  const entry = action.kind === 'comment' ? { ...old, ...described } : await openCatalog(name, described, context);
  context.catalog.catalogs.set(
    name,
    entry.external ? entry : { ...entry, databases: new Map([...entry.databases, ...old.databases]) },
  );
}

export function alterDatabase({ path, action }: Alter, { catalog }: PlannerContext): void {
  const namespace = catalog.identifyDatabase(path);
  catalog.writable(namespace.catalog);
  const database = catalog.database(namespace);
  database.options = alteredOptions(database.options, action);
}

export function dropCatalog(statement: Drop, { catalog }: PlannerContext): void {
  const name = catalogName(statement);
  if (!statement.ifExists) catalog.entry(name);
  if (name === catalog.current.catalog)
    throw new UsageError(`Catalog ${name} is in use.`, { remedy: 'USE another first.' });
  catalog.catalogs.delete(name);
}

export function dropDatabase({ path, ifExists, cascade }: Drop, { catalog }: PlannerContext): void {
  const namespace = catalog.identifyDatabase(path);
  const { database: name } = namespace;
  const { databases } = catalog.writable(namespace.catalog);
  if (ifExists && !databases.has(name)) return;
  if (catalog.database(namespace).objects.size > 0 && !cascade)
    throw new UsageError(`Database ${name} is not empty.`, { remedy: 'Add CASCADE to drop its tables with it.' });
  if (namespace.catalog === catalog.current.catalog && name === catalog.current.database)
    throw new UsageError(`Database ${name} is in use.`, { remedy: 'USE another first.' });
  databases.delete(name);
}

/** For an external catalog, it asks the server. */
export async function databaseNames(name: string, context: PlannerContext): Promise<string[]> {
  const { databases } = context.catalog.entry(name);
  for (const database of (await serverOf(name, context)?.listDatabases()) ?? [])
    if (!databases.has(database)) databases.set(database, newDatabase());
  return [...databases.keys()];
}

export async function use(statement: Use, context: PlannerContext): Promise<void> {
  const { catalog } = context;
  if (statement.object === 'catalog') {
    const name = catalogName(statement);
    catalog.current = { catalog: name, database: catalog.entry(name).defaultDatabase };
    return;
  }
  const namespace = catalog.identifyDatabase(statement.path);
  if (!context.offline) await databaseNames(namespace.catalog, context);
  if (!context.offline || !catalog.entry(namespace.catalog).external) catalog.database(namespace);
  catalog.current = namespace;
}
