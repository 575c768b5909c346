/** Writes the job file that `flinkts init` prints. */
import { createHash } from 'node:crypto';
import type { Table } from '../../databases/table.ts';
import type { JdbcUrl } from '../../databases/url/jdbc-url.ts';
import { type Field, quoteName, typeText } from '../../types/sql-type.ts';

export const SOURCE_PASSWORD = 'SOURCE_PASSWORD';
export const SINK_PASSWORD = 'SINK_PASSWORD';

export interface SyncedTable {
  readonly source: Table;
  /** As `table-name` takes it. */
  readonly sinkName: string;
  readonly columns: readonly Field[];
}

type Options = readonly (readonly [key: string, value: string | undefined])[];

const CONNECTORS = { MySQL: 'mysql-cdc', PostgreSQL: 'postgres-cdc', GaussDB: 'gaussdb-cdc' } as const;

const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;
const variable = (name: string): string => `\${${name}}`;

/** The change-capture connectors take names as patterns. */
const exactly = (name: string): string => name.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');

/** The URL with no login in it, and no other secret. */
export function withoutLogin(url: string): string {
  const [place, query = ''] = url
    .trim()
    .replace(/(\/\/)[^/?]*@/, '$1')
    .split(/\?(.*)/s);
  const kept = query.split('&').filter((pair) => pair !== '' && !/^(user|username|password)=/i.test(pair));
  const masked = kept.map((pair) =>
    pair.replace(/^(\w*password)=.*/i, (_, name: string) => `${name}=${variable(`SINK_${name.toUpperCase()}`)}`),
  );
  return masked.length > 0 ? `${place}?${masked.join('&')}` : place;
}

function createTable(name: string, { source, columns }: SyncedTable, options: Options): string {
  const lines = [
    ...columns.map((column) => `${quoteName(column.name)} ${typeText(column.type)}`),
    `PRIMARY KEY (${source.primaryKey.map(quoteName).join(', ')}) NOT ENFORCED`,
  ];
  const settings = options.flatMap(([key, value]) => (value === undefined ? [] : `'${key}' = ${literal(value)}`));
  return `CREATE TABLE ${quoteName(name)} (\n  ${lines.join(',\n  ')}\n) WITH (\n  ${settings.join(',\n  ')}\n);\n`;
}

/** mysql-cdc takes these as it would from a URL. */
function tlsOptions({ dialect, endpoint: { tls } }: JdbcUrl): Options {
  const prefix = dialect.name === 'MySQL' ? 'jdbc.properties.' : '';
  return [
    [`${prefix}sslmode`, tls?.mode === 'prefer' ? undefined : tls?.mode],
    [`${prefix}sslrootcert`, tls?.caFile],
    [`${prefix}sslcert`, tls?.certificateFile],
    [`${prefix}sslkey`, tls?.keyFile],
    [`${prefix}sslpassword`, tls?.keyPassword && variable('SOURCE_SSLPASSWORD')],
  ];
}

function sourceOptions(from: JdbcUrl, table: Table, slot: string): Options {
  const { dialect, addresses, database, endpoint } = from;
  return [
    ['connector', CONNECTORS[dialect.name]],
    ['hostname', addresses[0].host],
    ['port', String(addresses[0].port)],
    ['username', endpoint.user],
    ['password', variable(SOURCE_PASSWORD)],
    ['database-name', dialect.hasSchemas ? database : exactly(table.schema)],
    ['schema-name', dialect.hasSchemas ? exactly(table.schema) : undefined],
    ['table-name', exactly(table.name)],
    ['slot.name', dialect.hasSchemas ? slot : undefined],
    ...tlsOptions(from),
  ];
}

export function syncJob(from: JdbcUrl, to: JdbcUrl, toText: string, tables: readonly SyncedTable[]): string {
  const word = (text: string): string =>
    text
      .toLowerCase()
      .replace(/[^a-z\d]+/g, '_')
      .slice(0, 20);
  const sinkUrl = withoutLogin(toText);
  // Two syncs of one database must share neither a slot nor a checkpoint.
  const digest = createHash('sha256').update(
    JSON.stringify([from.addresses, from.database, sinkUrl, tables.map(({ source }) => source.sqlName)]),
  );
  const name = `${word(from.database)}_to_${word(to.database)}_${digest.digest('hex').slice(0, 6)}`;
  const blocks = tables.map((table) => {
    const isAmbiguous = tables.some(({ source }) => source !== table.source && source.name === table.source.name);
    const stem = isAmbiguous ? `${table.source.schema}_${table.source.name}` : table.source.name;
    const sinkOptions: Options = [
      ['connector', 'jdbc'],
      ['url', sinkUrl],
      ['table-name', table.sinkName],
      ['username', to.endpoint.user],
      ['password', variable(SINK_PASSWORD)],
    ];
    return [
      createTable(`${stem}_source`, table, sourceOptions(from, table.source, `flinkts_${name}`)),
      createTable(`${stem}_sink`, table, sinkOptions),
      `INSERT INTO ${quoteName(`${stem}_sink`)} SELECT * FROM ${quoteName(`${stem}_source`)};\n`,
    ].join('\n');
  });
  const head = `-- Keeps tables of ${from.dialect.name} in step in ${to.dialect.name}, through one replication stream.
-- It takes the passwords from ${SOURCE_PASSWORD} and ${SINK_PASSWORD} in the environment.
SET 'pipeline.name' = '${name}';
`;
  return [head, ...blocks].join('\n');
}
