import { UsageError } from '../../core/errors.ts';
import type { WrittenOptions } from '../../core/option-reader.ts';
import { didYouMean } from '../../core/spelling.ts';
import type { ExternalCatalog } from '../../plugin/catalog.ts';
import type { Path } from '../../sql/ast/names.ts';
import type { SqlFunction } from '../../types/function-contract.ts';
import type { Identifier, Namespace, Table, View } from './objects.ts';

/** Planning offline has come to something that only a file or a server can describe. */
export class UnknownOffline extends UsageError {
  constructor(what: string) {
    super(`${what} is not known offline.`);
  }
}

export interface Described {
  options: WrittenOptions;
  comment?: string;
}

export interface Database extends Described {
  readonly objects: Map<string, Table | View>;
}

export interface CatalogEntry extends Described {
  readonly defaultDatabase: string;
  /** For an external catalog, these hold what has been read from the server so far. */
  readonly databases: Map<string, Database>;
  readonly external?: ExternalCatalog;
}

export function newDatabase(described: Partial<Described> = {}): Database {
  return { options: new Map(), objects: new Map(), ...described };
}

export function newCatalog(defaultDatabase: string, described: Described, external?: ExternalCatalog): CatalogEntry {
  return { ...described, defaultDatabase, external, databases: new Map([[defaultDatabase, newDatabase()]]) };
}

export function keyOf({ catalog, database, name }: Identifier): string {
  return JSON.stringify([catalog, database, name]);
}

/** Every name that statements have declared. */
export class Catalog {
  current: Namespace = { catalog: 'default_catalog', database: 'default_database' };
  readonly catalogs = new Map([[this.current.catalog, newCatalog(this.current.database, { options: new Map() })]]);
  /** By `keyOf`. A temporary object hides a permanent one of its name. */
  readonly temporary = new Map<string, Table | View>();
  /** By `functionKey`. Offline, a function's module is not read. */
  readonly functions = new Map<string, { readonly id: Identifier; readonly declared?: SqlFunction }>();
  readonly jars = new Set<string>();
  readonly #unknownOffline = new Set<string>();

  identify({ parts, span }: Path, namespace = this.current): Identifier {
    if (parts.length > 3)
      throw new UsageError('A name has at most three parts: catalog, database and table.', { span });
    return {
      catalog: parts.at(-3) ?? namespace.catalog,
      database: parts.at(-2) ?? namespace.database,
      name: parts[parts.length - 1],
    };
  }

  identifyDatabase({ parts, span }: Path): Namespace {
    if (parts.length > 2) throw new UsageError("A database's name has at most two parts.", { span });
    return { catalog: parts.at(-2) ?? this.current.catalog, database: parts[parts.length - 1] };
  }

  entry(name: string): CatalogEntry {
    const entry = this.catalogs.get(name);
    if (entry) return entry;
    throw new UsageError(`Unknown catalog '${name}'.`, { remedy: didYouMean(name, this.catalogs.keys()) });
  }

  database({ catalog, database }: Namespace): Database {
    const { databases } = this.entry(catalog);
    const found = databases.get(database);
    if (found) return found;
    throw new UsageError(`Unknown database '${database}' in ${catalog}.`, {
      remedy: didYouMean(database, databases.keys()),
    });
  }

  /** The catalog, for a statement that changes what it holds. */
  writable(name: string): CatalogEntry {
    const entry = this.entry(name);
    if (!entry.external) return entry;
    const remedy = 'Use a TEMPORARY table or view, or a name in default_catalog.';
    throw new UsageError(`Catalog ${name} mirrors a server, and cannot be changed from here.`, { remedy });
  }

  /** Where an object is kept, and under which key. */
  home(id: Identifier, isTemporary: boolean): [objects: Map<string, Table | View>, key: string] {
    if (isTemporary) return [this.temporary, keyOf(id)];
    this.writable(id.catalog);
    return [this.database(id).objects, id.name];
  }

  find(id: Identifier): Table | View | undefined {
    return (
      this.temporary.get(keyOf(id)) ?? this.catalogs.get(id.catalog)?.databases.get(id.database)?.objects.get(id.name)
    );
  }

  /** `others` are further names that the query could have meant. */
  require(path: Path, namespace = this.current, others: Iterable<string> = []): Table | View {
    const id = this.identify(path, namespace);
    const found = this.find(id);
    if (found) return found;
    if (this.#unknownOffline.has(keyOf(id))) throw new UnknownOffline(id.name);
    const names = [...this.objectsIn(id).map((object) => object.id.name), ...others];
    const remedy = didYouMean(
      id.name,
      names,
      `There is no table or view of that name in ${id.catalog}.${id.database}.`,
    );
    throw new UsageError(`Unknown table '${path.parts.join('.')}'.`, { remedy, span: path.span });
  }

  /** For a table or view whose definition could not be planned offline. */
  markUnknown(path: Path): void {
    this.#unknownOffline.add(keyOf(this.identify(path)));
  }

  requireTable(path: Path, purpose: string): Table {
    const found = this.require(path);
    if (found.kind === 'table') return found;
    throw new UsageError(`${found.id.name} is a view, but ${purpose} needs a table.`, { span: path.span });
  }

  objectsIn({ catalog, database }: Namespace): (Table | View)[] {
    const temporary = [...this.temporary.values()].filter(
      ({ id }) => id.catalog === catalog && id.database === database,
    );
    const permanent = this.catalogs.get(catalog)?.databases.get(database)?.objects.values() ?? [];
    return [...temporary, ...[...permanent].filter(({ id }) => !this.temporary.has(keyOf(id)))];
  }

  /** The case of a function's name does not matter. A system function belongs to no database. */
  functionKey(id: Identifier, isSystem: boolean): string {
    return isSystem ? id.name.toLowerCase() : keyOf({ ...id, name: id.name.toLowerCase() });
  }

  findFunction(path: Path, namespace: Namespace): SqlFunction | undefined {
    const id = this.identify(path, namespace);
    const system = path.parts.length === 1 ? this.functions.get(this.functionKey(id, true)) : undefined;
    const found = system ?? this.functions.get(this.functionKey(id, false));
    if (found && !found.declared) throw new UnknownOffline(`The function ${id.name}`);
    return found?.declared;
  }
}
