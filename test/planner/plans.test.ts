import { expect, test } from 'vitest';
import { show, table } from './scripted.ts';

const PRODUCT = 'id INT PRIMARY KEY NOT ENFORCED, name STRING, price DECIMAL(10, 2)';
const TABLES = [
  ...['dn1', 'dn2', 'products'].map((name) => table(name, PRODUCT)),
  table('by_name', 'name STRING PRIMARY KEY NOT ENFORCED, n BIGINT'),
  table(
    'orders',
    "id BIGINT, product INT, qty INT, ts TIMESTAMP(3), pt AS PROCTIME(), WATERMARK FOR ts AS ts - INTERVAL '5' SECOND",
    'append',
  ),
].join('');
const UNION = 'INSERT INTO products SELECT * FROM dn1 UNION ALL SELECT * FROM dn2';
const NONE = "SET 'table.exec.sink.upsert-materialize' = 'NONE';";

test.each([
  [
    'a filtered copy by key keeps no state',
    '',
    'INSERT INTO products SELECT id, UPPER(name), price FROM dn1 WHERE price > 0',
  ],
  [
    'FORCE adds a materializer to that copy',
    "SET 'table.exec.sink.upsert-materialize' = 'FORCE';",
    'INSERT INTO products SELECT * FROM dn1',
  ],
  ['a union of upserts remembers who holds each key', "SET 'table.exec.state.ttl' = '1 h';", UNION],
  ['under NONE that union keeps no state', NONE, UNION],
  [
    'a sink with another key needs old rows and a materializer',
    "SET 'table.exec.state.ttl' = '1 h';",
    'INSERT INTO by_name SELECT name, id FROM dn1',
  ],
  [
    'an aggregate of inserts gives upserts directly',
    '',
    'INSERT INTO by_name SELECT CAST(product AS STRING), COUNT(*) FROM orders GROUP BY product',
  ],
  [
    'conditions move into the sides of a comma join',
    '',
    "SELECT o.id, p.name FROM orders o, products p WHERE o.product = p.id AND o.qty > 1 AND p.name <> ''",
  ],
  [
    'a lookup join keeps no state',
    '',
    'SELECT o.id, p.name FROM orders o LEFT JOIN products FOR SYSTEM_TIME AS OF o.pt p ON o.product = p.id',
  ],
  ['IN on inserts gives inserts', '', 'SELECT id FROM orders WHERE product IN (SELECT qty FROM orders)'],
  [
    'the earliest row by event time waits for the watermark',
    '',
    'SELECT id FROM orders QUALIFY ROW_NUMBER() OVER (PARTITION BY product ORDER BY ts) = 1',
  ],
  [
    'batch mode gives only final rows',
    "SET 'execution.runtime-mode' = 'batch';",
    'SELECT a.id FROM orders a LEFT JOIN orders b ON a.id = b.qty ORDER BY b.ts LIMIT 5',
  ],
])('%s', async (_, settings, statement) => {
  const { texts } = await show(`${settings} ${TABLES} EXPLAIN ${statement};`);
  expect(`\n${statement}\n${texts[0]}\n`).toMatchSnapshot();
});
