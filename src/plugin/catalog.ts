import type { Host } from '../core/host.ts';
import type { OptionSpecs, OptionValues } from '../core/option-spec.ts';
import type { Field } from '../types/sql-type.ts';

export interface CatalogTable {
  readonly columns: readonly Field[];
  readonly primaryKey: readonly string[];
  /** As in a WITH clause, `connector` included. */
  readonly options: Readonly<Record<string, string>>;
}

/** Tables that a server describes, so that they need no DDL. It holds no connection between calls. */
export interface ExternalCatalog {
  readonly defaultDatabase: string;
  listDatabases(): Promise<string[]>;
  listTables(database: string): Promise<string[]>;
  findTable(database: string, name: string): Promise<CatalogTable | undefined>;
}

/** What `CREATE CATALOG ... WITH ('type' = name)` makes. */
export interface CatalogType<S extends OptionSpecs = OptionSpecs> {
  readonly kind: 'catalog';
  readonly name: string;
  readonly description: string;
  readonly options: S;
  /** Contacts no server. */
  create(options: OptionValues<S>, host: Host): ExternalCatalog;
}
