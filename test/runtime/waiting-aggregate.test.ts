import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { ChangeBatch, isRetraction, type Row } from '../../src/core/changes.ts';
import { defineConnector } from '../../src/plugin/connector.ts';
import { runSql } from '../support/in-process.ts';
import { seeded } from '../support/random.ts';

const BATCHES = 40;

/** Amounts of both signs, so that a sum often comes back to what it was. */
function* changes() {
  const random = seeded(11);
  for (let position = 0; position < BATCHES; position++) {
    const rows = Array.from({ length: 2000 }, () => [random.below(3000), random.below(5) - 2]);
    yield { position, batches: [ChangeBatch.inserting(rows)] };
  }
}

/** A `stuck` sink stays in its first write until the source has nothing more to give. A `plain` one does not fold. */
async function run(sink: 'plain' | 'stuck') {
  const stored = new Map<unknown, Row>();
  let [written, hasEnded] = [0, false];
  const plugin = defineConnector({
    name: 'test',
    description: 'Gives changes, and keeps a table.',
    options: {},
    source: () => ({
      changelog: 'append',
      bounded: true,
      open: async () => ({
        async *read() {
          yield* changes();
          hasEnded = true;
        },
        async close() {},
      }),
    }),
    sink: () => ({
      changelog: 'upsert',
      flush: sink === 'plain' ? undefined : { foldByKey: true },
      open: async () => ({
        async write({ kinds, rows }) {
          while (sink === 'stuck' && !hasEnded) await sleep(5);
          written += rows.length;
          for (const [i, row] of rows.entries())
            isRetraction(kinds[i]) ? stored.delete(row[0]) : stored.set(row[0], row);
        },
        async close() {},
      }),
    }),
  });
  await runSql(
    `CREATE TABLE t (k INT, n INT) WITH ('connector' = 'test');
    CREATE TABLE totals (k INT PRIMARY KEY NOT ENFORCED, c BIGINT, s INT, m INT) WITH ('connector' = 'test');
    INSERT INTO totals SELECT k, COUNT(DISTINCT n), 2 * SUM(n), MAX(n) FROM t GROUP BY k;`,
    { plugins: [plugin] },
  );
  return { written, table: [...stored.values()].map(String).sort() };
}

test('an aggregate reads on while its sink is busy, and leaves the same table with fewer writes', async () => {
  const [plain, folded] = [await run('plain'), await run('stuck')];
  expect(plain.table.length).toBeGreaterThan(1000);
  expect(folded.table).toEqual(plain.table);
  expect(folded.written).toBeLessThan(plain.written / 4);
});
