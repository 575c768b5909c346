import { expect, test } from 'vitest';
import { Disk } from '../../src/state/disk.ts';
import { perWindow, TEN, timeJob } from './fixtures.ts';

const tumbled = (table: string) => `(SELECT * FROM TUMBLE(TABLE ${table}, DESCRIPTOR(ts), ${TEN}))`;
const perKey = (window: string) => `${perWindow(window, 'MAX(v) AS m, COUNT(DISTINCT v) AS d')}, k`;

/** An operator's entries begin with its number. */
async function storedEntries(folder: string) {
  const disk = new Disk(folder);
  const count = [...'0123456789'].flatMap((digit) => disk.range(Buffer.from(digit), undefined, 10_000)).length;
  await disk.close();
  return count;
}

test.each([
  ['TUMBLE', perKey(`TUMBLE(TABLE t, DESCRIPTOR(ts), ${TEN})`)],
  ['HOP', perKey(`HOP(TABLE t, DESCRIPTOR(ts), ${TEN}, INTERVAL '1' MINUTE)`)],
  ['CUMULATE', perKey(`CUMULATE(TABLE t, DESCRIPTOR(ts), ${TEN}, INTERVAL '1' MINUTE)`)],
  ['SESSION', perKey(`SESSION(TABLE t PARTITION BY k, DESCRIPTOR(ts), ${TEN})`)],
  [
    'window top-N',
    `SELECT v FROM ${tumbled('t')} QUALIFY ROW_NUMBER() OVER (PARTITION BY window_start, window_end, k ORDER BY v) < 3`,
  ],
  [
    'a window join',
    `SELECT x.v FROM ${tumbled('t')} x FULL JOIN ${tumbled('u')} y USING (k, window_start, window_end)`,
  ],
  ['an interval join', `SELECT t.v FROM t FULL JOIN u ON t.k = u.k AND u.ts BETWEEN t.ts - ${TEN} AND t.ts + ${TEN}`],
  [
    'OVER a range',
    `SELECT MAX(v) OVER w AS m, COUNT(DISTINCT v) OVER w AS d FROM t WINDOW w AS (PARTITION BY k ORDER BY ts RANGE ${TEN} PRECEDING)`,
  ],
  [
    'a match WITHIN a time',
    `SELECT * FROM t MATCH_RECOGNIZE (PARTITION BY k ORDER BY ts MEASURES A.v AS a PATTERN (A B) WITHIN ${TEN} DEFINE B AS B.v > 0) AS m`,
  ],
])('%s keeps nothing of the rows that the watermark has left behind', async (_, query) => {
  const job = await timeJob(query);
  const rows = Array.from({ length: 600 }, (_row, i) => [`key${i % 200}`, i, i * 40]);
  for (const table of ['t', 'u']) await job.insert(table, ...rows);
  await job.restore();
  for (const table of ['t', 'u']) await job.insert(table, ['last', 1, 600_000]);
  await job.close();
  expect(job.take().length).toBeGreaterThanOrEqual(200);
  expect(await storedEntries(job.folder)).toBeLessThan(20);
});
