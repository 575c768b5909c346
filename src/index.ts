/** The library. Every export is a promise, so this holds only what docs/library.md and docs/plugins.md describe. */
import { processHost } from './cli/process-host.ts';
import { type Logger, type LogMethod, silentLogger } from './core/logger.ts';
import { type JdbcSinkFactory, jdbcSinkFactory } from './session/library/jdbc-sink.ts';
import { Environment, type TableEnvironmentOptions } from './session/library/table-environment.ts';
import type { TableResult } from './session/library/table-result.ts';

export {
  ChangeBatch,
  DELETE,
  INSERT,
  type Row,
  type RowKind,
  UPDATE_AFTER,
  UPDATE_BEFORE,
  type Value,
} from './core/changes.ts';
export { FatalError, RecordError, TransientError, UsageError } from './core/errors.ts';
export type { Logger } from './core/logger.ts';
export { option } from './core/option-spec.ts';
export { type Connector, defineConnector } from './plugin/connector.ts';
export { defineFormat, type Format } from './plugin/format.ts';
export type { Plugin } from './plugin/registry.ts';
export type { SinkWriter, TableSink } from './plugin/sink.ts';
export type { LookupSource, SourceReader, TableSource } from './plugin/source.ts';
export { JdbcConnectionOptions, JdbcExecutionOptions } from './session/library/jdbc-options.ts';
export type { JdbcWritable } from './session/library/jdbc-sink.ts';
export type { JdbcStatement, JdbcStatementBuilder } from './session/library/jdbc-statement.ts';
export type { Change, TableResult } from './session/library/table-result.ts';
export type { AggregateFunction, ScalarFunction, TableFunction } from './types/function-contract.ts';
export { notNull, type SqlType, Types } from './types/sql-type.ts';
export type { TableEnvironmentOptions };

const toStderr: LogMethod = (_event, message) => void process.stderr.write(`flinkts: ${message}\n`);
const libraryLog: Logger = { ...silentLogger, warn: toStderr, error: toStderr };

export const JdbcSink: JdbcSinkFactory = jdbcSinkFactory(processHost(libraryLog));

export interface TableEnvironment {
  executeSql(sql: string): Promise<TableResult>;
}

export const TableEnvironment = {
  create(options: TableEnvironmentOptions = {}): TableEnvironment {
    return new Environment(processHost(options.log ?? libraryLog), options);
  },
};
