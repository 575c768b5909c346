import filesystem from '../../src/connectors/filesystem/filesystem-connector.ts';
import { type ChangeBatch, UPDATE_BEFORE } from '../../src/core/changes.ts';
import type { Connector } from '../../src/plugin/connector.ts';
import type { SourceContext, TableSource } from '../../src/plugin/source.ts';

/** Each change in a batch of its own, but for the halves of an update, which stay together. */
async function readChanges(source: TableSource, context: SourceContext) {
  const reader = await source.open({ ...context, position: undefined, setSplits() {} }, [source]);
  const changes: ChangeBatch[] = [];
  for await (const {
    batches: [batch],
  } of reader.read()) {
    for (let start = 0; batch && start < batch.size; start += changes[changes.length - 1].size)
      changes.push(batch.slice(start, start + (batch.kinds[start] === UPDATE_BEFORE ? 2 : 1)));
  }
  await reader.close();
  return changes;
}

/** The filesystem connector, giving its rows one by one. For the first half it poses as a stream that has caught up. */
export function interruptedFiles(half: 'first' | 'second'): Connector {
  const real: Connector = filesystem;
  return {
    ...real,
    source(table, request) {
      const source = real.source?.(table, request) as TableSource;
      return {
        changelog: source.changelog,
        bounded: half === 'second',
        async open(context) {
          const changes = await readChanges(source, context);
          const end = half === 'first' ? Math.ceil(changes.length / 2) : changes.length;
          return {
            async *read() {
              for (let next = (context.position ?? 0) as number; next < end; next++)
                yield { batches: [changes[next]], position: next + 1 };
            },
            async close() {},
          };
        },
      };
    },
  };
}
