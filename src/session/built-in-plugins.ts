import type { Plugin } from '../plugin/registry.ts';

export type PluginLoaders = Readonly<Record<string, () => Promise<{ readonly default: Plugin }>>>;

export const BUILT_IN_CONNECTORS: PluginLoaders = {};

export const BUILT_IN_FORMATS: PluginLoaders = {};

export const BUILT_IN_CATALOGS: PluginLoaders = {};
