import { defineConnector } from '../../plugin/connector.ts';
import { JdbcTable } from './jdbc-table.ts';
import { JDBC_OPTIONS } from './options.ts';
import { jdbcSink } from './sink/sink.ts';
import { jdbcLookup } from './source/lookup.ts';
import { jdbcScan } from './source/scan.ts';

export default defineConnector({
  name: 'jdbc',
  description: 'Writes, reads and looks up the tables of MySQL, MariaDB, PostgreSQL and GaussDB.',
  options: JDBC_OPTIONS,
  source: (table, request) => jdbcScan(new JdbcTable(table), request),
  lookup: (table, keyColumns) => jdbcLookup(new JdbcTable(table), keyColumns),
  sink: (table, request) => jdbcSink(new JdbcTable(table), request),
});
