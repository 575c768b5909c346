import type { Value } from '../../core/changes.ts';
import type { MetadataSpec } from '../../plugin/connector.ts';
import { notNull, Types } from '../../types/sql-type.ts';
import type { Partition } from './client/cluster.ts';
import type { KafkaDefinition } from './options.ts';
import type { RecordCursor } from './records/batch-reader.ts';

export type MetadataReader = (record: RecordCursor, partition: Partition) => Value;

/** What stands before the metadata keys of the value's format. */
export const FORMAT_METADATA = 'value.';

export const KAFKA_METADATA: Readonly<Record<string, MetadataSpec & { readonly read: MetadataReader }>> = {
  topic: {
    type: notNull(Types.STRING),
    description: 'The topic. A sink with several topics writes each row to the one named here.',
    writable: true,
    read: (_, { topic }) => topic,
  },
  partition: { type: notNull(Types.INT), description: 'The partition.', read: (_, { partition }) => partition },
  offset: { type: notNull(Types.BIGINT), description: 'The offset in the partition.', read: ({ offset }) => offset },
  headers: {
    type: Types.map(Types.STRING, Types.BYTES),
    description: 'The headers.',
    writable: true,
    read: (record) => record.headers(),
  },
  'leader-epoch': {
    type: Types.INT,
    description: 'The epoch of the leader that took the message.',
    read: ({ leaderEpoch }) => (leaderEpoch < 0 ? null : leaderEpoch),
  },
  timestamp: {
    type: Types.timestampLtz(3),
    description: "The message's time.",
    writable: true,
    read: (record) => record.timestamp,
  },
  'timestamp-type': {
    type: notNull(Types.STRING),
    description: '`CreateTime` or `LogAppendTime`.',
    read: ({ isLogAppendTime }) => (isLogAppendTime ? 'LogAppendTime' : 'CreateTime'),
  },
};

export function metadataOf({ formats }: KafkaDefinition): Record<string, MetadataSpec> {
  const ofFormat = Object.entries((formats.format ?? formats['value.format'])?.format.metadata ?? {});
  return { ...KAFKA_METADATA, ...Object.fromEntries(ofFormat.map(([key, spec]) => [FORMAT_METADATA + key, spec])) };
}
