import { expect, test } from 'vitest';
import { play, table } from './scripted.ts';

const SINK = table('sink', 'v BIGINT', 'retract');

async function requestOf(changelog: string, ...queries: string[]) {
  const source = table('t', 'id BIGINT PRIMARY KEY NOT ENFORCED, name STRING, n INT, unread STRING', changelog);
  const { opened } = await play(source + SINK + queries.map((query) => `INSERT INTO sink ${query};`).join(''), []);
  expect(opened).toHaveLength(1);
  return opened[0];
}

test('a source is told the columns and the simple conditions of the query', async () => {
  expect(
    await requestOf(
      'append',
      "SELECT id FROM t WHERE 5 < id AND name = 'x' AND n IS NOT NULL AND n > 1.5 AND n + 1 = 3",
    ),
  ).toMatchObject({
    needed: [true, true, true, false],
    filters: [
      { column: 0, test: '>', value: 5 },
      { column: 1, test: '=', value: 'x' },
      { column: 2, test: 'IS NOT NULL' },
    ],
  });
});

test('a limit goes to the source only where no filter stands between', async () => {
  expect((await requestOf('append', 'SELECT id FROM t LIMIT 3 OFFSET 2')).limit).toBe(5);
  expect((await requestOf('append', 'SELECT id FROM t WHERE n > 1 LIMIT 3')).limit).toBeUndefined();
});

test('a table that two INSERTs read is read once, for what either needs', async () => {
  expect(
    await requestOf('append', 'SELECT n FROM t WHERE id > 1 AND n = 2', "SELECT id FROM t WHERE id > 1 AND name = 'x'"),
  ).toMatchObject({
    needed: [true, true, true, false],
    filters: [{ column: 0, test: '>', value: 1 }],
  });
});

test('a source of updates gets no filter, and always gives its key', async () => {
  expect(await requestOf('upsert', 'SELECT n FROM t WHERE n > 1')).toMatchObject({
    needed: [true, false, true, false],
    filters: [],
  });
});
