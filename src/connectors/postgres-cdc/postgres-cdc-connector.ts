import { defineConnector } from '../../plugin/connector.ts';
import { CDC_METADATA } from '../cdc/metadata.ts';
import { CdcSource } from '../cdc/source.ts';
import { slotMember } from '../replication-slot/options.ts';
import { POSTGRES_CDC_OPTIONS } from './options.ts';

export default defineConnector({
  name: 'postgres-cdc',
  description: 'Reads a PostgreSQL table and then follows its changes, through a replication slot and pgoutput.',
  options: POSTGRES_CDC_OPTIONS,
  metadata: CDC_METADATA,
  source: (table, request) =>
    new CdcSource({
      ...slotMember(table, request),
      connect: async (context) => new (await import('./database.ts')).PostgresDatabase(context, table.options),
    }),
});
