import { byTopic, type Cluster, type Partition } from './cluster.ts';

/** By `partitionKey`. */
export type Offsets = Map<string, number>;

interface OffsetAnswer {
  readonly responses: readonly { topic: string; partitions: readonly { partition: number; offset: string }[] }[];
}

export const EARLIEST = -2;
export const LATEST = -1;

export function partitionKey({ topic, partition }: Partition): string {
  return `${topic}:${partition}`;
}

export function isolationLevel({ properties }: Cluster): number {
  return properties['properties.isolation.level'] === 'read_committed' ? 1 : 0;
}

/** The protocol answers -1 where there is no such offset. Those are left out. */
function offsetsIn(answers: readonly OffsetAnswer[]): Offsets {
  const entries = answers
    .flatMap(({ responses }) => responses)
    .flatMap(({ topic, partitions }) =>
      partitions.map(({ partition, offset }) => [partitionKey({ topic, partition }), +offset] as const),
    );
  return new Map(entries.filter(([, offset]) => offset >= 0));
}

/** The first offset at or after `timestamp`, which may be EARLIEST or LATEST. */
export function listOffsets(cluster: Cluster, partitions: readonly Partition[], timestamp: number): Promise<Offsets> {
  return cluster.patiently(async (isRepeat) => {
    if (isRepeat) await cluster.describe([...new Set(partitions.map(({ topic }) => topic))]);
    const answers = cluster.byLeader(partitions).map(([leader, led]) => {
      const topics = byTopic(led, ({ partition }) => ({ partition, timestamp }));
      return cluster.request<OffsetAnswer>(leader, `list the offsets of topic ${led[0].topic}`, 'ListOffsets', {
        topics,
        isolationLevel: isolationLevel(cluster),
      });
    });
    return offsetsIn(await Promise.all(answers));
  });
}

export async function committedOffsets(cluster: Cluster, groupId: string): Promise<Offsets> {
  const action = `give the offsets of group ${groupId}`;
  return offsetsIn([
    await cluster.askCoordinator<OffsetAnswer>('group', groupId, action, 'OffsetFetch', { groupId, topics: [] }),
  ]);
}

/** Commits from outside the group, which Kafka allows while the group has no members. */
export async function commitOffsets(
  cluster: Cluster,
  groupId: string,
  offsets: readonly (Partition & { offset: number })[],
): Promise<void> {
  const topics = byTopic(offsets, ({ partition, offset }) => ({ partition, offset }));
  const parameters = { groupId, groupGenerationId: -1, memberId: '', topics };
  await cluster.askCoordinator('group', groupId, `commit the offsets of group ${groupId}`, 'OffsetCommit', parameters);
}
