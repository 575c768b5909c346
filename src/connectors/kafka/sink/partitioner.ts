import type { Payload } from '../records/batch-writer.ts';

const SEED = 0x9747b28c;
const MIX = 0x5bd1e995;
/** Messages with no key stay on one partition for this long, which keeps batches large and neighbours in order. */
const STICKY_BYTES = 64 * 1024;

/** The hash of Kafka's Java client. */
function murmur2(bytes: Uint8Array, length: number): number {
  let hash = SEED ^ length;
  let at = 0;
  for (; at + 4 <= length; at += 4) {
    const word = Math.imul(bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24), MIX);
    hash = Math.imul(hash, MIX) ^ Math.imul(word ^ (word >>> 24), MIX);
  }
  for (let i = at; i < length; i++) hash ^= bytes[i] << (8 * (i - at));
  if (at < length) hash = Math.imul(hash, MIX);
  hash = Math.imul(hash ^ (hash >>> 13), MIX);
  return hash ^ (hash >>> 15);
}

export type Partitioner = (key: Payload, messageSize: number, partitionCount: number) => number;

export function partitioner(kind: 'default' | 'fixed' | 'round-robin'): Partitioner {
  if (kind === 'fixed') return () => 0;
  const scratch = Buffer.allocUnsafe(3 * 1024);
  let turn = Math.floor(Math.random() * 2 ** 20);
  let stuckFor = 0;
  return (key, messageSize, partitionCount) => {
    if (key === null) {
      if (kind === 'round-robin' || stuckFor >= STICKY_BYTES) [turn, stuckFor] = [turn + 1, 0];
      stuckFor += messageSize;
      return turn % partitionCount;
    }
    if (typeof key === 'string' && key.length <= 1024)
      return (murmur2(scratch, scratch.write(key)) & 0x7fffffff) % partitionCount;
    const bytes = typeof key === 'string' ? Buffer.from(key) : key;
    return (murmur2(bytes, bytes.length) & 0x7fffffff) % partitionCount;
  };
}
