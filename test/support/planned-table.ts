import { silentLogger } from '../../src/core/logger.ts';
import { OptionReader } from '../../src/core/option-reader.ts';
import json from '../../src/formats/json/json-format.ts';
import type { Connector, TableDefinition } from '../../src/plugin/connector.ts';
import { Types } from '../../src/types/sql-type.ts';
import { UTC } from '../../src/types/time-zone.ts';
import { fieldsOf, using } from '../formats/harness.ts';

export const APPENDING = { metadata: [], updating: false, overwrite: false, staticPartition: {} };
export const SCANNING = { metadata: [], needed: [true, true], filters: [], contentsOnly: false };

/** The table (id INT, name STRING) of JSON, as the planner would hand it to a connector. */
export function definition(
  connector: Connector,
  written: Record<string, string>,
  more: Partial<TableDefinition> = {},
): TableDefinition {
  const types = { id: Types.INT, name: Types.STRING };
  const options = new OptionReader(new Map(Object.entries(written).map(([key, value]) => [key, { value }])), 't').read(
    connector.options,
  );
  const format = { format: json, options: using(json, types).options, prefix: 'json.' };
  const formats = Object.fromEntries(
    (connector.formatOptions ?? []).filter((key) => key in written).map((key) => [key, format]),
  );
  return {
    name: 't',
    columns: fieldsOf(types),
    primaryKey: [],
    partitionKey: [],
    options,
    formats,
    mode: 'streaming',
    timeZone: UTC,
    ...more,
  };
}

export function jobContext(jobId: string, cwd = '.') {
  const host = { log: silentLogger, env: {}, cwd, pid: 1, print: async () => {} };
  return { host, jobId, signal: new AbortController().signal, sinkId: 'sink', restored: undefined };
}
