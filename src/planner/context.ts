import type { Host } from '../core/host.ts';
import type { PluginRegistry } from '../plugin/registry.ts';
import type { FunctionEnvironment } from '../types/function-contract.ts';
import type { Catalog } from './catalog/catalog.ts';
import type { Notes } from './notes.ts';
import type { Settings } from './settings.ts';

export interface PlannerOptions {
  readonly host: Host;
  readonly plugins: PluginRegistry;
  /** Sources give what they hold now, and leave no trace on their servers. */
  readonly contentsOnly?: boolean;
  /** Planning reads no file and contacts no server. */
  readonly offline?: boolean;
}

/** All that one statement is carried out with. */
export interface PlannerContext extends PlannerOptions {
  readonly catalog: Catalog;
  readonly notes: Notes;
  readonly settings: Settings;
  readonly environment: FunctionEnvironment;
}

export function functionEnvironment({ timeZone, mode }: Settings, database: string): FunctionEnvironment {
  const start = Date.now();
  return { timeZone, mode, database, now: mode === 'batch' ? () => start : Date.now };
}
