import type { SqlFunction } from '../types/function-contract.ts';
import type { CatalogType } from './catalog.ts';
import type { Connector } from './connector.ts';
import type { Format } from './format.ts';

/** What a plugin module exports by default, alone or in an array. */
export type Plugin = Connector | Format | CatalogType | SqlFunction;

/** Finds plugins by name, and loads each on first use. An unknown name is a UsageError with the nearest spelling. */
export interface PluginRegistry {
  connector(name: string): Promise<Connector>;
  format(name: string): Promise<Format>;
  catalog(name: string): Promise<CatalogType>;
  /** Those that `--plugin` brought. */
  readonly functions: readonly SqlFunction[];
}
