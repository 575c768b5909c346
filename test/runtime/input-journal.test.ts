import { appendFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ChangeBatch, DELETE, INSERT, isRetraction, type Row, type RowKind } from '../../src/core/changes.ts';
import { FatalError, RecordError } from '../../src/core/errors.ts';
import { defineConnector } from '../../src/plugin/connector.ts';
import { temporaryFolder } from '../support/cli.ts';
import { runSql } from '../support/in-process.ts';

/** A change of table `a` or `b`, and the position after it. */
type Step = readonly [position: number, table: string, kind: RowKind, row: Row];

/** Runs one job again and again on one state and one sink. A run reads its steps past the job's position. */
function jobOf(query: string) {
  const stateDir = temporaryFolder();
  const stored = new Map<unknown, Row>();
  const run = (steps: readonly Step[], ending?: Error) => {
    const plugin = defineConnector({
      name: 'test',
      description: 'Gives changes, and keeps a table.',
      options: {},
      source: ({ name }) => ({
        ...{ name, changelog: 'upsert', bounded: false, groupKey: 'log' },
        open: async ({ position: start }, group) => ({
          async *read() {
            if (start === undefined) yield { position: 0, batches: [] };
            for (const [position, table, kind, row] of steps.filter(([position]) => position > (start ?? 0))) {
              const batch = new ChangeBatch();
              batch.push(kind, row);
              yield { position, batches: group.map(({ name }) => (name === table ? batch : undefined)) };
            }
            if (ending) throw ending;
          },
          async close() {},
        }),
      }),
      sink: () => ({
        changelog: 'upsert',
        open: async () => ({
          async write({ kinds, rows }) {
            for (const [i, row] of rows.entries())
              isRetraction(kinds[i]) ? stored.delete(row[0]) : stored.set(row[0], row);
          },
          async close() {},
        }),
      }),
    });
    const table = (name: string) =>
      `CREATE TABLE ${name} (id INT PRIMARY KEY NOT ENFORCED, n INT) WITH ('connector' = 'test');`;
    const sql = `${['a', 'b', 'sink'].map(table).join('')} INSERT INTO sink ${query}`;
    return runSql(sql, { plugins: [plugin], stateDir, untilCaughtUp: true });
  };
  const crash = (steps: readonly Step[]) =>
    expect(run(steps, new FatalError('It crashed.'))).rejects.toThrow('It crashed.');
  return {
    run,
    crash,
    table: () => [...stored.values()],
    journal: () => join(stateDir, readdirSync(stateDir)[0], 'journal'),
  };
}

const TOTALS = 'SELECT n, CAST(COUNT(*) AS INT) FROM a WHERE n IS NOT NULL GROUP BY n';
const SNAPSHOT_ROW: Step = [1, 'a', INSERT, [1, 7]];
const ITS_DELETE: Step = [2, 'a', DELETE, [1, null]];

test('a row that a second snapshot lacks is taken back all the same', async () => {
  const { crash, run, table } = jobOf(TOTALS);
  await crash([SNAPSHOT_ROW]);
  expect(table()).toEqual([[7, 1]]);
  await run([ITS_DELETE]);
  expect(table()).toEqual([]);
});

test('a joined row is taken back, though a second reading has its two sides in an order in which they never meet', async () => {
  const { crash, run, table } = jobOf('SELECT a.id, b.n FROM a JOIN b ON a.n = b.id');
  await crash([SNAPSHOT_ROW, [2, 'b', INSERT, [7, 70]]]);
  expect(table()).toEqual([[1, 70]]);
  await crash([]);
  await run([[3, 'a', DELETE, [1, null]]]);
  expect(table()).toEqual([]);
});

test('an input that the crash cut short is read from the source', async () => {
  const { crash, run, table, journal } = jobOf(TOTALS);
  await crash([SNAPSHOT_ROW]);
  appendFileSync(journal(), Buffer.from([200, 0, 0, 0, 1, 2, 3]));
  await crash([[2, 'a', INSERT, [2, 8]]]);
  await run([[3, 'a', INSERT, [3, 8]]]);
  expect(table()).toEqual([
    [7, 1],
    [8, 2],
  ]);
});

test('a row that stopped the job is read from the source again, where it may have been mended', async () => {
  const { run, table } = jobOf('SELECT 14 / n, CAST(COUNT(*) AS INT) FROM a WHERE n IS NOT NULL GROUP BY n');
  await expect(run([[1, 'a', INSERT, [1, 0]]])).rejects.toThrow(RecordError);
  await run([SNAPSHOT_ROW]);
  expect(table()).toEqual([[2, 1]]);
});
