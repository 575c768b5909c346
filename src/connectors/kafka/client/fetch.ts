/** Fetches record batches as bytes. kafkajs would make several objects and Buffers of each record. */
import { MAX_MESSAGE_BYTES } from '../../../databases/network/input-guard.ts';
import { byTopic, type Cluster, type Partition } from './cluster.ts';
import { isolationLevel } from './offsets.ts';
import type { Address } from './properties.ts';

export interface AbortedTransaction {
  readonly producerId: bigint;
  readonly firstOffset: number;
}

export interface Fetched extends Partition {
  readonly errorCode: number;
  readonly aborted: readonly AbortedTransaction[];
  /** Whole batches, of which the first may start before the offset asked for, and perhaps the start of one more. */
  readonly records: Buffer;
}

const MAX_WAIT_MS = 500;

function decodeAnswer(bytes: Buffer, version: number): { errorCode: number; partitions: Fetched[] } {
  let at = 0;
  const skip = (size: number): number => {
    at += size;
    return at - size;
  };
  const int32 = (): number => bytes.readInt32BE(skip(4));
  const int64 = (): bigint => bytes.readBigInt64BE(skip(8));
  const list = <T>(item: () => T): T[] => Array.from({ length: Math.max(0, int32()) }, item);
  const slice = (size: number): Buffer => bytes.subarray(skip(size), at);
  const partitionOf = (topic: string): Fetched => {
    const [partition, errorCode] = [int32(), bytes.readInt16BE(skip(2))];
    // The high watermark, the last stable offset and the log's start.
    skip(version >= 5 ? 24 : 16);
    const aborted = list(() => ({ producerId: int64(), firstOffset: Number(int64()) }));
    // The preferred replica.
    if (version >= 11) skip(4);
    return { topic, partition, errorCode, aborted, records: slice(Math.max(0, int32())) };
  };
  // The throttle time comes first, and the session's id follows the error code.
  skip(4);
  const errorCode = version >= 7 ? bytes.readInt16BE(skip(6)) : 0;
  const topics = list(() => {
    const topic = slice(bytes.readInt16BE(skip(2))).toString();
    return list(() => partitionOf(topic));
  });
  return { errorCode, partitions: topics.flat() };
}

/** The broker holds the request back for a moment if it has nothing new. */
export async function fetchFrom(
  cluster: Cluster,
  leader: Address,
  wanted: readonly (Partition & { fetchOffset: number })[],
): Promise<Fetched[]> {
  const { properties } = cluster;
  const maxBytes = properties['properties.max.partition.fetch.bytes'];
  const parameters = {
    maxWaitTime: Math.min(MAX_WAIT_MS, properties['properties.request.timeout.ms'] >> 1),
    minBytes: 1,
    maxBytes: Math.min(properties['properties.fetch.max.bytes'], MAX_MESSAGE_BYTES / 2),
    isolationLevel: isolationLevel(cluster),
    topics: byTopic(wanted, ({ partition, fetchOffset }) => ({ partition, fetchOffset, maxBytes })),
  };
  const action = `serve topic ${wanted[0].topic}`;
  const { errorCode, partitions } = await cluster.request<ReturnType<typeof decodeAnswer>>(
    leader,
    action,
    'Fetch',
    parameters,
    { decode: decodeAnswer },
  );
  return errorCode === 0
    ? partitions
    : wanted.map((partition) => ({ ...partition, errorCode, aborted: [], records: Buffer.alloc(0) }));
}
