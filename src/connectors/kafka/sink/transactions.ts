import { byTopic, type Cluster, type Partition } from '../client/cluster.ts';
import { committedOffsets, partitionKey } from '../client/offsets.ts';
import type { Stamp } from '../records/batch-writer.ts';

const SEQUENCE_LIMIT = 2 ** 31;

/**
 * The transactions of one sink. Each also commits a receipt, the checkpoint's number, as the offset of a consumer group
 * that has the transactional id as its name. So the rows and the proof that they were written come or go together.
 */
export class Transactions {
  readonly id: string;
  /** The last checkpoint that was written. */
  receipt = -1;
  readonly #cluster: Cluster;
  readonly #sequences = new Map<string, number>();
  readonly #joined = new Map<string, Partition>();
  #producer = { producerId: '', producerEpoch: 0 };

  constructor(cluster: Cluster, id: string) {
    this.#cluster = cluster;
    this.id = id;
  }

  /** Fences any earlier writer, and has its open transaction aborted or finished. Only then is the receipt certain. */
  async restart(): Promise<void> {
    const transactionTimeout = this.#cluster.properties['properties.transaction.timeout.ms'];
    const { producerId, producerEpoch } = await this.#ask<{ producerId: string; producerEpoch: number }>(
      'InitProducerId',
      { transactionTimeout },
    );
    this.#producer = { producerId, producerEpoch };
    this.#sequences.clear();
    this.#joined.clear();
    this.receipt = Math.max(-1, ...(await committedOffsets(this.#cluster, this.id)).values());
  }

  /** Must precede a write to these partitions. The first call begins a transaction. */
  async join(partitions: readonly Partition[]): Promise<void> {
    const added = new Map(partitions.map((partition) => [partitionKey(partition), partition]));
    for (const key of this.#joined.keys()) added.delete(key);
    if (added.size === 0) return;
    await this.#ask('AddPartitionsToTxn', { topics: byTopic(added.values(), ({ partition }) => partition) });
    for (const [key, { topic, partition }] of added) this.#joined.set(key, { topic, partition });
  }

  /** Numbers the next batch of a partition. */
  stamp(partition: Partition, count: number): Stamp {
    const sequence = this.#sequences.get(partitionKey(partition)) ?? 0;
    this.#sequences.set(partitionKey(partition), (sequence + count) % SEQUENCE_LIMIT);
    return { producerId: BigInt(this.#producer.producerId), producerEpoch: this.#producer.producerEpoch, sequence };
  }

  async commit(checkpoint: number): Promise<void> {
    const [first] = this.#joined.values();
    if (first === undefined) return;
    const { id } = this;
    await this.#ask('AddOffsetsToTxn', { groupId: id });
    const topics = [{ topic: first.topic, partitions: [{ partition: 0, offset: checkpoint, metadata: null }] }];
    const parameters = { transactionalId: id, groupId: id, ...this.#producer, topics };
    await this.#cluster.askCoordinator(
      'group',
      id,
      `record a checkpoint in the group ${id}`,
      'TxnOffsetCommit',
      parameters,
    );
    await this.#ask('EndTxn', { transactionResult: true });
    this.#joined.clear();
    this.receipt = checkpoint;
  }

  #ask<T>(api: string, parameters: object): Promise<T> {
    const all = { transactionalId: this.id, ...this.#producer, ...parameters };
    return this.#cluster.askCoordinator('transaction', this.id, `run a transaction as ${this.id}`, api, all);
  }
}
