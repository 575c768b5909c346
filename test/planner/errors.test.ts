import { expect, test } from 'vitest';
import { UsageError } from '../../src/core/errors.ts';
import { excerpt } from '../../src/sql/excerpt.ts';
import { show, table } from './scripted.ts';

const TABLES =
  table('items', 'id INT, name STRING, twice AS id * 2, pt AS PROCTIME()', 'append') +
  table('stock', 'id INT PRIMARY KEY NOT ENFORCED, qty INT') +
  table('keyless', 'id INT');
const reading = (columns: string, options: string) => `CREATE TABLE t (${columns}) WITH (${options}); SELECT * FROM t`;

test.each([
  'SELECT * FROM itmes',
  'SELECT nmae FROM items',
  'SELECT i.id FROM items j',
  'SELECT id FROM items JOIN stock ON items.id = stock.id',
  'SELECT * FROM items, items',
  'SELECT name, id FROM items GROUP BY name',
  'SELECT name FROM items WHERE COUNT(*) > 1',
  'SELECT SUM(COUNT(*)) FROM items',
  'SELECT id FROM items WHERE name',
  'SELECT id FROM items UNION SELECT id, qty FROM stock',
  'SELECT id FROM items UNION SELECT ARRAY[qty] FROM stock',
  'SELECT id FROM items WHERE id IN (SELECT * FROM stock)',
  'SELECT id FROM items ORDER BY name',
  'SELECT * FROM items AS t (a, b)',
  'SELECT * FROM items, UNNEST(name)',
  'SELECT * FROM items i JOIN stock FOR SYSTEM_TIME AS OF i.pt s ON i.id > s.id',
  'SELECT * FROM items i JOIN stock FOR SYSTEM_TIME AS OF i.id s ON i.id = s.id',
  "SELECT /*+ STATE_TTL('itme' = '1h') */ COUNT(*) FROM items",
  'SELECT * FROM keyless',
  "SET 'execution.runtime-mode' = 'batch'; SELECT * FROM stock",
  'INSERT INTO stock SELECT id FROM items',
  'INSERT INTO stock SELECT id, name FROM items',
  'INSERT INTO stock (qty) VALUES (1)',
  'INSERT INTO items (id, twice) VALUES (1, 2)',
  'INSERT INTO items SELECT id, MAX(name) FROM items GROUP BY id',
  "SET 'table.exec.state.ttl' = 'soon'",
  "SET 'pipeline.name' = '${JOB_NAME}'",
  'CREATE TABLE items (a INT)',
  'CREATE TABLE t (a INT, PRIMARY KEY (b) NOT ENFORCED)',
  'CREATE TABLE t (a TIMESTAMP(6), WATERMARK FOR a AS a)',
  'CREATE TABLE t (id INT) LIKE items',
  reading('a INT', "'connector' = 'kafak'"),
  reading('a INT', "'connector' = 'print'"),
  reading('a INT', "'connector' = 'filesystem', 'path' = 'x', 'format' = 'csv', 'csv.field-delimeter' = ';'"),
  reading("a INT, f STRING METADATA FROM 'file.nmae'", "'connector' = 'filesystem', 'path' = 'x', 'format' = 'csv'"),
  'ALTER TABLE items DROP id',
  'CREATE VIEW v AS SELECT 1 AS a; ALTER VIEW v AS SELECT * FROM v; SELECT * FROM v',
  'DROP VIEW items',
  'LOAD MODULE hive',
  "CREATE TABLE t (a INT) DISTRIBUTED INTO 2 BUCKETS WITH ('connector' = 'print'); INSERT INTO t VALUES (1)",
  'CREATE TABLE t (ts TIMESTAMP(3), WATERMARK FOR ts AS SOURCE_WATERMARK())',
  'INSERT INTO stock VALUES (1, 1) ON CONFLICT DO NOTHING',
  'SELECT * FROM items, LATERAL TABLE(ML_PREDICT(name))',
  'SELECT * FROM (SELECT id, RANK() OVER (ORDER BY name DESC) AS n FROM items) WHERE n < 3',
  "SET 'table.exec.emit.early-fire.enabled' = 'true'; SELECT COUNT(*) FROM items GROUP BY TUMBLE(pt, INTERVAL '1' DAY)",
])('%s is refused at its place, with the cause', async (statement) => {
  const error = await show(`${TABLES}${statement};`).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  expect(['', error.message, excerpt(error.span).text, error.remedy].join('\n')).toMatchSnapshot();
});
