import { execa } from 'execa';
import { expect, test } from 'vitest';
import { FLINKTS, flinkts, job } from '../support/cli.ts';
import { endlessTable } from '../support/sql.ts';

const COUNT =
  "SELECT w, COUNT(*) AS n FROM (VALUES ('A'), ('A'), (CAST(NULL AS STRING)), ('测试')) AS t (w) GROUP BY w";

async function shown(sql, ...flags) {
  const { stdout } = await flinkts(['sql', '-f', '-', ...flags], { input: sql });
  return stdout.replace(/^\d{4}-.*\n/gm, '').replace(/\(\d+\.\d\d seconds\)/g, '(time)');
}

test("a streaming SELECT prints Flink's tableau, aligned for Chinese text", async () => {
  expect(await shown(COUNT)).toBe(`\
+----+--------------------------------+----------------------+
| op |                              w |                    n |
+----+--------------------------------+----------------------+
| +I |                              A |                    1 |
| -U |                              A |                    1 |
| +U |                              A |                    2 |
| +I |                         <NULL> |                    1 |
| +I |                           测试 |                    1 |
+----+--------------------------------+----------------------+
Received a total of 5 rows (time)
`);
});

test('a batch SELECT takes its widths from the rows', async () => {
  expect(
    await shown(
      `${COUNT} ORDER BY w; ${COUNT} HAVING FALSE; SELECT REPEAT('长', 20) AS s`,
      '-D',
      'execution.runtime-mode=batch',
    ),
  ).toBe(`\
+--------+---+
|      w | n |
+--------+---+
| <NULL> | 1 |
|      A | 2 |
|   测试 | 1 |
+--------+---+
3 rows in set (time)
Empty set (time)
+--------------------------------+
|                              s |
+--------------------------------+
|  长长长长长长长长长长长长长... |
+--------------------------------+
1 row in set (time)
`);
});

test('--output json and csv leave stdout to the rows, with every digit', async () => {
  const sql = `SELECT 9007199254740993 AS id, 1.50 AS price, 'a,"b"' AS name, '' AS blank, CAST(NULL AS INT) AS gap`;
  const output = async (query, format) =>
    (await flinkts(['sql', '-f', '-', '--output', format], { input: query })).stdout;
  expect(await output(sql, 'json')).toBe(
    '{"id":9007199254740993,"price":"1.50","name":"a,\\"b\\"","blank":"","gap":null}\n',
  );
  expect(await output(sql, 'csv')).toBe('id,price,name,blank,gap\n9007199254740993,1.50,"a,""b""","",\n');
  expect(await output(COUNT, 'json')).toContain('{"op":"-U","row":{"w":"A","n":1}}\n');
  expect(await output(COUNT, 'csv')).toContain('op,w,n\n+I,A,1\n-U,A,1\n');
});

test('a closed pipe ends the job quietly, and a full device does not', async () => {
  const { file } = job(`${endlessTable('s', 5000)} SELECT * FROM s;`);
  const shell = (tail) =>
    execa('bash', ['-o', 'pipefail', '-c', `"$0" "$1" sql -f "$2" ${tail}`, process.execPath, FLINKTS, file], {
      reject: false,
    });
  expect(await shell('| head -n 5')).toMatchObject({ exitCode: 0, stderr: '' });
  expect(await shell('> /dev/full')).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining('cannot write its output'),
  });
});
