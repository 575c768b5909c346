import { expect, test } from 'vitest';
import { seeded } from '../support/random.ts';
import { type Change, type Play, play, table } from './scripted.ts';

const COLUMNS = 'id INT PRIMARY KEY NOT ENFORCED, g INT, n INT';
const SINK = table('sink', 'k BIGINT PRIMARY KEY NOT ENFORCED, x BIGINT, y BIGINT');
const ranked = (over: string) => `(SELECT *, ROW_NUMBER() OVER (${over}) AS rn FROM a)`;

/** The first column of each is unique in the final result, though not always in a way that the planner can see. */
const QUERIES = [
  'SELECT id, g, n FROM a WHERE n > 3',
  'SELECT id * 2, g, n FROM a UNION ALL SELECT id * 2 + 1, g, n FROM b WHERE n < 7',
  'SELECT a.id, a.n, b.n FROM a LEFT JOIN b ON a.g = b.id AND a.n <= b.n',
  'SELECT COALESCE(a.id, b.id), a.n, b.n FROM a FULL JOIN b ON a.id = b.id',
  'SELECT COALESCE(a.id, 99) * 100 + COALESCE(b.id, 99), a.n, b.n FROM a FULL JOIN b ON a.g = b.g AND a.n < b.n',
  'SELECT x.id * 100 + y.id, x.n, y.n FROM a x JOIN a y ON x.g = y.g',
  'SELECT g, MIN(n), COUNT(DISTINCT n) FROM a WHERE g IS NOT NULL GROUP BY g HAVING MAX(n) > 5',
  `SELECT id, g, n FROM ${ranked('PARTITION BY g ORDER BY n DESC, id')} WHERE rn <= 3`,
  `SELECT id, g, n FROM ${ranked('ORDER BY n, id')} WHERE rn BETWEEN 4 AND 9`,
  `SELECT id, rn, n FROM ${ranked('ORDER BY n, id')} WHERE rn BETWEEN 2 AND 6`,
  `SELECT rn, id, n FROM ${ranked('ORDER BY n DESC, id')} WHERE rn <= 5`,
  'SELECT n, COUNT(*) AS c, SUM(id) FROM a WHERE n IS NOT NULL GROUP BY n ORDER BY c DESC, n LIMIT 3 OFFSET 1',
  `SELECT rn, n, total FROM (SELECT *, ROW_NUMBER() OVER (ORDER BY top DESC) AS rn
    FROM (SELECT n, MAX(id) AS top, SUM(id) AS total FROM a GROUP BY n)) WHERE rn BETWEEN 2 AND 5`,
  'SELECT id, g, n FROM a WHERE n NOT IN (SELECT n FROM b WHERE b.g = a.g AND b.id < 9)',
  'SELECT id, n, (SELECT COUNT(*) FROM b WHERE b.g = a.g AND b.n > a.n) FROM a',
];

function randomHistory(seed: number) {
  const { below } = seeded(seed);
  const value = (limit: number) => (below(10) === 0 ? null : below(limit));
  const tables = { a: new Map<number, Change>(), b: new Map<number, Change>() };
  const script = Array.from({ length: 80 }, (): Play => {
    const name = below(2) === 0 ? 'a' : 'b';
    const changes = Array.from({ length: 1 + below(12) }, (): Change => {
      const id = below(70);
      const change: Change =
        below(4) === 0 ? ['-D', id, null, null] : [tables[name].has(id) ? '+U' : '+I', id, value(2), value(10)];
      if (change[0] === '-D') tables[name].delete(id);
      else tables[name].set(id, change.with(0, '+I') as unknown as Change);
      return change;
    });
    return [name, ...changes];
  });
  return { script, contents: Object.entries(tables).map(([name, rows]): Play => [name, ...rows.values()]) };
}

test.each(QUERIES)('after random upserts, a keyed sink holds the batch result of %s', async (query) => {
  const job = (setting: string, changelog: string) =>
    `SET ${setting}; ${table('a', COLUMNS, changelog)} ${table('b', COLUMNS, changelog)} ${SINK} INSERT INTO sink ${query};`;
  for (const [seed, policy] of ['AUTO', 'FORCE', 'AUTO'].entries()) {
    const { script, contents } = randomHistory(seed + 1);
    const expected = await play(job("'execution.runtime-mode' = 'batch'", 'append'), contents);
    const { stored, log } = await play(job(`'table.exec.sink.upsert-materialize' = '${policy}'`, 'upsert'), script);
    expect(expected.stored).not.toEqual([]);
    expect(stored).toEqual(expected.stored);
    expect(log.filter(({ level }) => level === 'warn')).toEqual([]);
  }
});
