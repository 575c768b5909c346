import { expect, test } from 'vitest';
import { play, table } from './scripted.ts';

const DIMENSION = [
  [1, 'ann', 5],
  [2, 'bob', 0],
];
const tables = (changelog: string) =>
  table('orders', 'id INT PRIMARY KEY NOT ENFORCED, customer BIGINT, pt AS PROCTIME()', changelog) +
  table('customers', 'id INT PRIMARY KEY NOT ENFORCED, name STRING, credit INT, loud AS UPPER(name)') +
  table('sink', 'id INT PRIMARY KEY NOT ENFORCED, name STRING');
const insert = (join: string, more = '') =>
  `INSERT INTO sink SELECT o.id, c.loud FROM orders o ${join} customers FOR SYSTEM_TIME AS OF o.pt c ON o.customer = c.id ${more};`;

test('a batch asks once for its distinct keys, and a left join pads the rows that find none', async () => {
  const script = [['orders', ['+I', 10, 1], ['+I', 11, 1], ['+I', 12, null], ['+I', 13, 2], ['+I', 14, 3]]] as const;
  const { written, lookups } = await play(
    tables('append') + insert('LEFT JOIN', 'AND c.credit > 0'),
    script,
    DIMENSION,
  );
  expect(lookups).toEqual([[[1], [2], [3]]]);
  expect(written).toEqual(['+I[10, ANN]', '+I[11, ANN]', '+I[12, null]', '+I[13, null]', '+I[14, null]']);
});

test('a key that does not fit the column finds no row, although it wraps to one that exists', async () => {
  const { written } = await play(
    tables('append') + insert('JOIN'),
    [['orders', ['+I', 10, 2 ** 32 + 1], ['+I', 11, 2]]],
    DIMENSION,
  );
  expect(written).toEqual(['+I[11, BOB]']);
});

test('in an upsert stream a delete needs no lookup, and an update that loses its match is a delete', async () => {
  const script = [
    ['orders', ['+I', 10, 1], ['+I', 11, 2]],
    ['orders', ['-D', 10, null]],
    ['orders', ['+U', 11, 9]],
  ] as const;
  const { written, lookups } = await play(tables('upsert') + insert('JOIN'), script, DIMENSION);
  expect(written).toEqual(['+I[10, ANN]', '+I[11, BOB]', '-D[10]', '-D[11]']);
  expect(lookups).toEqual([[[1], [2]], [[9]]]);
});

test('a constant in WHERE becomes part of the key', async () => {
  const { lookups } = await play(
    tables('append') + insert('JOIN', "WHERE c.name = 'ann'"),
    [['orders', ['+I', 10, 1]]],
    DIMENSION,
  );
  expect(lookups).toEqual([[[1, 'ann']]]);
});

test.each([
  ['a regular join', 'SELECT a.* FROM orders a JOIN orders b ON a.id = b.id'],
  ['IN', 'SELECT * FROM orders WHERE id IN (SELECT id FROM orders)'],
  ['GROUP BY', 'SELECT id, MAX(customer) AS customer, MAX(pt) AS pt FROM orders GROUP BY id'],
  ['top-N', 'SELECT * FROM orders ORDER BY customer LIMIT 3'],
])('a processing time still serves for a lookup after %s', async (_, query) => {
  const sql = `${tables('append')} CREATE VIEW v AS ${query}; ${insert('JOIN').replace('orders', 'v')}`;
  expect((await play(sql, [['orders', ['+I', 10, 2]]], DIMENSION)).stored).toEqual(['+I[10, BOB]']);
});

test('the key may come from USING, or from what each branch of an OR asks', async () => {
  const joining = (condition: string) =>
    `${tables('append')} INSERT INTO sink SELECT o.id, name FROM orders o JOIN customers FOR SYSTEM_TIME AS OF o.pt c ${condition};`;
  for (const condition of ['USING (id)', "ON (o.id = c.id AND credit > 9) OR (o.id = c.id AND name = 'bob')"])
    expect((await play(joining(condition), [['orders', ['+I', 2, 0]]], DIMENSION)).stored).toEqual(['+I[2, bob]']);
});
