import { describe, expect, test } from 'vitest';
import { type Play, play, table } from './scripted.ts';

const KEYED = 'id INT PRIMARY KEY NOT ENFORCED, name STRING NOT NULL, n INT';
const TABLES = ['a', 'b', 'sink'].map((name) => table(name, KEYED)).join('');
const policy = (name: string) => `SET 'table.exec.sink.upsert-materialize' = '${name}';`;

describe.each(['NONE', 'AUTO', 'FORCE'])('under upsert-materialize %s and a TTL that has run out', (name) => {
  const settings = `${policy(name)} SET 'table.exec.state.ttl' = '1 s';`;
  const script: Play[] = [
    ['a', ['+I', 1, 'x', 1], ['+I', 2, 'y', 2]],
    5000,
    ['a', ['-D', 1, null, null], ['+U', 2, 'z', 3]],
  ];

  test.each([
    'SELECT * FROM a',
    'SELECT id, LOWER(name), n FROM a WHERE n > 0',
    'SELECT * FROM a UNION ALL SELECT * FROM b',
    'SELECT id + 0, name, n FROM a',
  ])('a delete that carries only its key reaches the sink of %s', async (query) => {
    const { stored } = await play(`${settings} ${TABLES} INSERT INTO sink ${query};`, script);
    expect(stored).toEqual(['+I[2, z, 3]']);
  });
});

test('an update that fails the filter deletes its key, and an insert that fails it sends nothing', async () => {
  const { written } = await play(`${TABLES} INSERT INTO sink SELECT * FROM a WHERE n > 0 AND id < 9;`, [
    [
      'a',
      ['+I', 1, 'x', 1],
      ['+I', 2, 'y', 0],
      ['+U', 1, 'x', 0],
      ['+U', 2, 'y', 5],
      ['+U', 9, 'z', 0],
      ['-D', 9, null, null],
    ],
  ]);
  expect(written).toEqual(['+I[1, x, 1]', '-D[1]', '+U[2, y, 5]']);
});

test('two INSERTs that split one table over one sink do not delete each other’s rows', async () => {
  const sql = `${TABLES} INSERT INTO sink SELECT * FROM a WHERE n = 1; INSERT INTO sink SELECT * FROM a WHERE n = 2;`;
  const { written, opened } = await play(sql, [
    ['a', ['+I', 1, 'x', 1]],
    ['a', ['+U', 1, 'y', 1]],
  ]);
  expect(written).toEqual(['+I[1, x, 1]', '+U[1, y, 1]']);
  expect(opened.map(({ name }) => name)).toEqual(['a']);
});

describe('a key that moves between the inputs of UNION ALL', () => {
  const sql = `${TABLES} INSERT INTO sink SELECT * FROM a UNION ALL SELECT * FROM b;`;
  const [start, arrives, leaves, lags]: Play[] = [
    ['a', ['+I', 1, 'old', 1]],
    ['b', ['+I', 1, 'new', 2]],
    ['a', ['-D', 1, null, null]],
    ['a', ['+U', 1, 'stale', 1]],
  ];

  test.each([
    ['the delete comes first', [start, leaves, arrives]],
    ['the insert comes first', [start, arrives, leaves]],
    ['the old input lags by an update', [start, arrives, lags, leaves]],
  ])('ends up present when %s', async (_, script) => {
    expect((await play(sql, script)).stored).toEqual(['+I[1, new, 2]']);
  });

  test('is lost under NONE when the delete comes last', async () => {
    expect((await play(policy('NONE') + sql, [start, arrives, leaves])).stored).toEqual([]);
  });
});

describe('an update reaches a keyed sink as no delete', () => {
  test('through a left join, whether a column or the join key changes', async () => {
    const { written, stored } = await play(
      `${TABLES} INSERT INTO sink SELECT a.id, a.name, b.n FROM a LEFT JOIN b ON a.n = b.id;`,
      [
        ['b', ['+I', 7, 'p', 70], ['+I', 8, 'q', 80]],
        ['a', ['+I', 1, 'x', 7]],
        ['a', ['+U', 1, 'y', 7]],
        ['a', ['+U', 1, 'y', 8]],
        ['b', ['+U', 8, 'q', 81]],
      ],
    );
    expect(written.filter((change) => change.startsWith('-'))).toEqual([]);
    expect(stored).toEqual(['+I[1, y, 81]']);
  });

  test('through an aggregate whose group has only that row', async () => {
    const sql = `${TABLES} INSERT INTO sink SELECT id, MAX(name), SUM(n) FROM a GROUP BY id;`;
    expect(
      (
        await play(sql, [
          ['a', ['+I', 1, 'x', 1]],
          ['a', ['+U', 1, 'x', 2]],
        ])
      ).written,
    ).toEqual(['+I[1, x, 1]', '+U[1, x, 2]']);
  });

  test('through a join whose changes for one update fill many batches', async () => {
    const rows = Array.from({ length: 3000 }, (_, id) => ['+I', id, 'x', 7] as const);
    const sql = `${TABLES} INSERT INTO sink SELECT a.id, a.name, b.n FROM a JOIN b ON a.n = b.id;`;
    const { written } = await play(sql, [
      ['a', ...rows],
      ['b', ['+I', 7, 'p', 1]],
      ['b', ['+U', 7, 'p', 2]],
    ]);
    expect(new Set(written.slice(3000).map((change) => change.replace(/\d+/, '')))).toEqual(new Set(['+U[, x, 2]']));
    expect(written).toHaveLength(6000);
  });
});

test('an update that changes the key deletes the old one first', async () => {
  const sql = `${table('log', KEYED, 'retract')} ${TABLES} INSERT INTO sink SELECT * FROM log;`;
  const { written } = await play(sql, [['log', ['+I', 6, 'x', 1], ['-U', 6, 'x', 1], ['+U', 7, 'x', 1]]]);
  expect(written).toEqual(['+I[6, x, 1]', '-D[6]', '+U[7, x, 1]']);
});

test('a sink that wants retractions gets whole old rows, and no change twice', async () => {
  const sql = `${TABLES} ${table('log', 'id INT, name STRING, n INT', 'retract')} INSERT INTO log SELECT * FROM a;`;
  const { written } = await play(sql, [
    ['a', ['+I', 1, 'x', 1], ['+I', 1, 'x', 1], ['+I', 1, 'y', 1], ['-D', 1, null, null], ['-D', 1, null, null]],
  ]);
  expect(written).toEqual(['+I[1, x, 1]', '-U[1, x, 1]', '+U[1, y, 1]', '-D[1, y, 1]']);
});

test('a retraction finds its row although a column holds a random value', async () => {
  const sql = `${table('log', 'id INT, name STRING', 'retract')} ${TABLES} INSERT INTO sink SELECT id, UUID(), CHAR_LENGTH(name) FROM log;`;
  expect((await play(sql, [['log', ['+I', 1, 'x'], ['-D', 1, 'x']]])).stored).toEqual([]);
});

describe('a delete that is delivered twice to a top-N', () => {
  const sql = `${table('log', KEYED, 'retract')} ${TABLES} INSERT INTO sink SELECT * FROM log ORDER BY n LIMIT 2;`;
  const script: Play[] = [['log', ['+I', 1, 'x', 1], ['+I', 2, 'y', 2], ['-D', 1, 'x', 1], ['-D', 1, 'x', 1]]];
  const warnings = ({ log }: Awaited<ReturnType<typeof play>>) =>
    log.filter(({ level }) => level === 'warn').map(({ message }) => message);

  test('is ignored with a warning that names the setting', async () => {
    const result = await play(sql, script);
    expect(result.stored).toEqual(['+I[2, y, 2]']);
    expect(warnings(result)).toEqual([expect.stringContaining('table.exec.source.cdc-events-duplicate')]);
  });

  test('counts once under that setting', async () => {
    const result = await play(`SET 'table.exec.source.cdc-events-duplicate' = 'true'; ${sql}`, script);
    expect([result.stored, warnings(result)]).toEqual([['+I[2, y, 2]'], []]);
  });
});

describe('state expires', () => {
  const sql = (
    hint: string,
  ) => `${table('events', 'id INT', 'append')} ${table('counts', 'id INT PRIMARY KEY NOT ENFORCED, c BIGINT')}
    INSERT INTO counts SELECT ${hint} id, COUNT(*) FROM events GROUP BY id;`;
  const script: Play[] = [['events', ['+I', 1]], 500, ['events', ['+I', 1]], 2000, ['events', ['+I', 1]]];

  test.each([
    ['under table.exec.state.ttl', `SET 'table.exec.state.ttl' = '1 s'; ${sql('')}`],
    ['under a STATE_TTL hint', sql("/*+ STATE_TTL('events' = '1s') */")],
  ])('%s', async (_, job) => {
    expect((await play(job, script)).written).toEqual(['+I[1, 1]', '+U[1, 2]', '+I[1, 1]']);
  });
});
