import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { ChangeBatch, DELETE, INSERT, isRetraction, type Row } from '../../src/core/changes.ts';
import { defineConnector } from '../../src/plugin/connector.ts';
import { runSql } from '../support/in-process.ts';
import { seeded } from '../support/random.ts';

const BATCHES = 40;

/** Inserts, and deletes of earlier rows, so that groups also empty and come back. */
function* changes() {
  const random = seeded(11);
  const present: Row[] = [];
  for (let position = 0; position < BATCHES; position++) {
    const batch = new ChangeBatch();
    while (batch.size < 2000) {
      const row = [random.below(3000), random.below(50)];
      const place = random.below(present.length + 1);
      if (present.length > 5000) batch.push(DELETE, present.splice(place % present.length, 1)[0]);
      else batch.push(INSERT, present[present.push(row) - 1]);
    }
    yield { position, batches: [batch] };
  }
}

/** A `stuck` sink stays in its first write until the source has nothing more to give. A `plain` one does not fold. */
async function run(sink: 'plain' | 'slow' | 'stuck', having = '') {
  const stored = new Map<unknown, Row>();
  let [written, hasEnded] = [0, false];
  const plugin = defineConnector({
    name: 'test',
    description: 'Gives changes, and keeps a table.',
    options: {},
    source: () => ({
      changelog: 'retract',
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
      flush: sink === 'plain' ? undefined : { foldByKey: true, maxRows: sink === 'slow' ? 4096 : undefined },
      open: async () => ({
        async write({ kinds, rows }) {
          if (sink === 'slow') await sleep(100);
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
    INSERT INTO totals SELECT k, COUNT(DISTINCT n), 2 * SUM(n), MAX(n) FROM t GROUP BY k ${having};`,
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

test('groups that come and go under HAVING leave the same table in a slow sink', async () => {
  const [plain, folded] = [await run('plain', 'HAVING SUM(n) > 30'), await run('slow', 'HAVING SUM(n) > 30')];
  expect(plain.table.length).toBeGreaterThan(1000);
  expect(folded.table).toEqual(plain.table);
});
