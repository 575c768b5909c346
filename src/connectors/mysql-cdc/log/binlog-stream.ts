import ZongJi, { type AnyBinlogEvent, type TableMapEvent } from '@vlasky/zongji';
import type { MysqlConnection } from '../../../databases/mysql/connection.ts';
import type { TableName } from '../../../databases/table.ts';
import type { BinlogPosition, Layout } from '../position.ts';

const HEARTBEAT_NANOS = 500_000_000;
/** An event's type follows a zero and its time. */
const TYPE_AT = 5;
const INCIDENT = 26;

interface PacketHandler {
  handlePacket(packet?: { readonly buffer: Buffer; readonly offset: number }): void;
}

export interface StreamListener {
  event(event: AnyBinlogEvent): void;
  /** Asked for a table that the log does not describe. Nothing more is parsed until it has answered. */
  layoutFor(event: TableMapEvent): Promise<Layout>;
  error(error: unknown): void;
  /** The server has failed to log something. It may be called twice for one incident. */
  incident(): void;
}

/**
 * The parser, on a connection of ours, so that it has our TLS and deadlines and can be paused. The members that are set
 * here are not in its documentation, which is why package.json keeps to its minor version.
 */
export class BinlogStream {
  readonly #connection: MysqlConnection;
  readonly #parser = new ZongJi({});
  #isFetching = false;

  constructor(connection: MysqlConnection, listener: StreamListener) {
    const _fetchTableInfo = (event: TableMapEvent, next: () => void): void => {
      this.#isFetching = true;
      listener
        .layoutFor(event)
        .then((layout) => {
          this.#describe(event, layout);
          this.#isFetching = false;
          next();
        })
        .catch(listener.error);
    };
    const { driver } = connection;
    this.#connection = connection;
    Object.assign(driver.config, { dateStrings: true, jsonStrings: true, timezone: 'Z' });
    Object.assign(this.#parser, { connection: driver, ctrlConnection: driver, _fetchTableInfo });
    this.#parser.on('binlog', listener.event).on('error', listener.error);
    this.#parser.once('ready', () => watchForIncidents(driver as unknown as PacketHandler, listener));
  }

  async start(from: BinlogPosition, serverId: number, tables: readonly Required<TableName>[]): Promise<void> {
    await this.#connection.query(
      `SET @master_heartbeat_period = ${HEARTBEAT_NANOS}, @source_heartbeat_period = ${HEARTBEAT_NANOS}`,
    );
    const place = from.gtids === undefined ? { filename: from.file, position: from.offset } : { gtidSet: from.gtids };
    this.#parser.start({ serverId, ...place, includeSchema: schemaFilter(tables) });
  }

  /** The rows of other tables are not parsed. */
  watch(tables: readonly Required<TableName>[]): void {
    this.#parser.start({ includeSchema: schemaFilter(tables) });
  }

  /** The server's numbers for tables mean something else after DDL or a restart. */
  forgetTables(): void {
    for (const id of Object.keys(this.#parser.tableMap)) delete this.#parser.tableMap[Number(id)];
  }

  pause(): void {
    this.#connection.driver.pause();
  }

  resume(): void {
    if (!this.#isFetching) this.#connection.driver.resume();
  }

  #describe({ tableId, schemaName, tableName }: TableMapEvent, { columns }: Layout): void {
    const columnSchemas = columns.map(([name, typeName, characterSet]) => ({
      ...{ COLUMN_NAME: name, COLUMN_TYPE: typeName, CHARACTER_SET_NAME: characterSet },
      ...{ COLLATION_NAME: null, COLUMN_COMMENT: '', ENUM_VALUES: members(typeName), SET_VALUES: members(typeName) },
    }));
    this.#parser.tableMap[tableId] = { columnSchemas, parentSchema: schemaName, tableName };
  }
}

/** The parser does not tell an incident from the other events that it does not know. */
function watchForIncidents(driver: PacketHandler, listener: StreamListener): void {
  const handle = driver.handlePacket.bind(driver);
  driver.handlePacket = (packet) => {
    if (packet?.buffer[packet.offset] === 0 && packet.buffer[packet.offset + TYPE_AT] === INCIDENT) listener.incident();
    handle(packet);
  };
}

/** Of `enum('a','b''c')` or a set. The parser's own reading of that text breaks on commas and quotes. */
function members(typeName: string): string[] {
  const escapes: Readonly<Record<string, string>> = { "''": "'", '\\\\': '\\', '\\n': '\n', '\\r': '\r', '\\0': '\0' };
  return Array.from(typeName.matchAll(/'((?:[^']|'')*)'/g), ([, member]) =>
    member.replace(/''|\\[\\nr0]/g, (found) => escapes[found]),
  );
}

function schemaFilter(tables: readonly Required<TableName>[]): Record<string, string[]> {
  const namesIn = (schema: string): string[] =>
    tables.filter((table) => table.schema === schema).map(({ name }) => name);
  return Object.fromEntries(tables.map(({ schema }) => [schema, namesIn(schema)]));
}
