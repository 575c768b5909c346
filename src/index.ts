import { processHost } from './cli/process-host.ts';
import { type Logger, type LogMethod, silentLogger } from './core/logger.ts';
import { type JdbcSinkFactory, jdbcSinkFactory } from './session/library/jdbc-sink.ts';

export { JdbcConnectionOptions, JdbcExecutionOptions } from './session/library/jdbc-options.ts';
export type { JdbcWritable } from './session/library/jdbc-sink.ts';
export type { JdbcStatement, JdbcStatementBuilder } from './session/library/jdbc-statement.ts';

const toStderr: LogMethod = (_event, message) => void process.stderr.write(`flinkts: ${message}\n`);
const libraryLog: Logger = { ...silentLogger, warn: toStderr, error: toStderr };

export const JdbcSink: JdbcSinkFactory = jdbcSinkFactory(processHost(libraryLog));
