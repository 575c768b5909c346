import { describe, expect, test } from 'vitest';
import { UsageError } from '../../src/core/errors.ts';
import { excerpt } from '../../src/sql/excerpt.ts';
import { parseScript } from '../../src/sql/parser.ts';

const parse = (text) => parseScript({ name: 'job.sql', text });
const withoutSpans = (tree) =>
  JSON.parse(JSON.stringify(tree, (key, value) => (/span$/i.test(key) ? undefined : value)));
const tree = (text) => withoutSpans(parse(text));

function refusal(text) {
  try {
    parse(text);
  } catch (error) {
    expect(error).toBeInstanceOf(UsageError);
    return { said: `${error.message} ${error.remedy ?? ''}`, ...excerpt(error.span) };
  }
  throw new Error('The text was accepted.');
}

describe('two spellings give one tree', () => {
  test.each([
    ['SELECT a OR b AND NOT c = 1 IS TRUE', 'SELECT a OR (b AND (NOT ((c = 1) IS TRUE)))'],
    ['SELECT a - b - c * -d % 2', 'SELECT (a - b) - ((c * (-d)) % 2)'],
    ['SELECT a NOT BETWEEN 1 AND 2 AND b', 'SELECT (NOT (a BETWEEN 1 AND 2)) AND b'],
    ['SELECT a != b', 'SELECT a <> b'],
    ['SELECT a = ANY (SELECT 1), a <> ALL (SELECT 1)', 'SELECT a IN (SELECT 1), a NOT IN (SELECT 1)'],
    ['SELECT CASE a WHEN 1 THEN 2 END', 'SELECT CASE WHEN a = 1 THEN 2 END'],
    ['SELECT SUBSTRING(s FROM 1 FOR 2), TRIM(s)', "SELECT SUBSTRING(s, 1, 2), TRIM(BOTH ' ' FROM s)"],
    ["SELECT 'a'\n'b', U&'\\4F60', E'\\t'", "SELECT 'ab', '你', '\t'"],
    ['SELECT ((SELECT 1) + 2)', 'SELECT (SELECT 1) + 2'],
    ['TABLE t', 'SELECT * FROM t'],
    ['TABLE a UNION TABLE b INTERSECT TABLE c', 'TABLE a UNION (TABLE b INTERSECT TABLE c)'],
    ['TABLE a LIMIT 2 OFFSET 1', 'TABLE a OFFSET 1 ROWS FETCH NEXT 2 ROWS ONLY'],
    ['SELECT * FROM TUMBLE(TABLE t, DESCRIPTOR(ts), 1)', 'SELECT * FROM TABLE(TUMBLE(TABLE t, DESCRIPTOR(ts), 1))'],
    [
      'SELECT * FROM f(TABLE t PARTITION BY a, b, DESCRIPTOR(ts))',
      'SELECT * FROM f(TABLE t PARTITION BY (a, b), DESCRIPTOR(ts))',
    ],
    ['SELECT window, value FROM t GROUP BY window', 'SELECT `window`, `value` FROM t GROUP BY `window`'],
    [
      'CREATE TABLE t (a INT ARRAY PRIMARY KEY NOT ENFORCED)',
      'CREATE TABLE t (a ARRAY<INT>, PRIMARY KEY (a) NOT ENFORCED)',
    ],
    ['SET state.checkpoints.dir = hdfs://host/a--b -- why\n;', "SET 'state.checkpoints.dir' = 'hdfs://host/a--b'"],
    ['SET table.exec.state.ttl=3 s; RESET pipeline.name', "SET 'table.exec.state.ttl' = '3 s'; RESET 'pipeline.name'"],
    [
      'BEGIN STATEMENT SET; INSERT INTO a TABLE b; INSERT INTO c TABLE d; END;',
      'EXECUTE STATEMENT SET BEGIN INSERT INTO a TABLE b; INSERT INTO c TABLE d; END',
    ],
    ['\ufeffselect\u00a01,\r\n\u30002\u200b;;', 'SELECT 1, 2'],
  ])('%s', (written, plain) => {
    expect(tree(written)).toEqual(tree(plain));
  });
});

test.each([
  [
    'ALTER TABLE IF EXISTS t ADD (a INT FIRST, WATERMARK FOR ts AS ts)',
    { ifExists: true, action: { kind: 'add', columns: [{ position: 'first' }] } },
  ],
  ['ALTER TABLE t DROP PRIMARY KEY', { action: { kind: 'drop-primary-key' } }],
  ['DROP TEMPORARY SYSTEM FUNCTION IF EXISTS f', { object: 'function', temporary: true, system: true }],
  ["SHOW TABLES FROM db NOT LIKE 'a%'", { what: 'tables', from: { parts: ['db'] }, like: { negated: true } }],
  ['DESC EXTENDED c.d.t', { kind: 'describe', extended: true, path: { parts: ['c', 'd', 't'] } }],
  ['EXPLAIN CHANGELOG_MODE, PLAN_ADVICE SELECT 1', { details: ['CHANGELOG_MODE', 'PLAN_ADVICE'] }],
  ["STOP JOB 'a1' WITH SAVEPOINT", { job: 'a1', savepoint: true, drain: false }],
  ["ADD JAR '/a.jar'", { kind: 'jar', path: '/a.jar' }],
  [
    "INSERT OVERWRITE t /*+ OPTIONS('a' = 'b') */ PARTITION (d = 1) (x) (SELECT 1)",
    { overwrite: true, hints: [{ name: 'OPTIONS' }], columns: [{ text: 'x' }] },
  ],
  [
    'CREATE TABLE t (window INT, value STRING) DISTRIBUTED BY HASH (value) INTO 4 BUCKETS',
    { distribution: { buckets: 4 } },
  ],
])('%s is understood', (text, expected) => {
  expect(parse(text)).toMatchObject([expected]);
});

test('comment marks, quotes and semicolons in a literal are left alone', () => {
  const [table, query] = parse(
    `CREATE TABLE t (a INT) WITH ('password'='a--b;c', 'jaas'='M required u="x" p=''/*y'';'); SELECT 1`,
  );
  expect(table.options.map(({ value }) => value)).toEqual(['a--b;c', `M required u="x" p='/*y';`]);
  expect(query.kind).toBe('query');
});

test.each([
  ['SELCT 1', 'Did you mean SELECT'],
  ['SELECT a FORM t', 'Did you mean FROM'],
  ['CREATE TABEL t (a INT)', 'Did you mean TABLE'],
  ['CREATE TABLE t (a INT,)', 'Remove the comma'],
  ['CREATE TABLE t (a STRNG)', "Did you mean 'STRING'"],
  ['CREATE TABLE t (a DATETIME)', 'Use TIMESTAMP'],
  ['CREATE TABLE t (order INT)', 'in backticks'],
  ['SELECT 1 FROM t\nINSERT INTO u SELECT 2', 'semicolon'],
  ['SELECT a，b', 'full-width'],
  ['SELECT 1；', 'full-width'],
  ['SELECT ‘a’', 'typographic quote'],
  ["CREATE TABLE t (a INT) WITH ('connector’ = 'print')", 'typographic quote'],
  ['SELECT "a"', 'single quotes'],
  ['SELECT \ufffd', 'UTF-8'],
  ['SELECT 1 /* open', 'comment is never closed'],
  ['SELECT * FROM ${TABLE}', 'placeholder'],
  ['BEGIN STATEMENT SET; INSERT INTO a TABLE b;', 'closes with END'],
  ["SELECT INTERVAL '1:99' HOUR TO MINUTE", 'not a valid interval'],
  ['UPDATE t SET a = 1', 'UPDATE is not supported'],
  ['CREATE MATERIALIZED TABLE t AS SELECT 1', 'materialized table is not supported'],
  ['WITH RECURSIVE r AS (SELECT 1) TABLE r', 'WITH RECURSIVE is not supported'],
  ['SELECT * FROM t TABLESAMPLE BERNOULLI(1)', 'TABLESAMPLE is not supported'],
  ['SELECT a::INT', 'CAST'],
  ['CREATE TABLE t (a INT DEFAULT 0)', 'DEFAULT on a column is not supported'],
])('the error for %s says: %s', (text, words) => {
  expect(refusal(text).said).toContain(words);
});

test('an error never repeats the content of a string', () => {
  expect(refusal("SELECT 1 'private'").said).not.toContain('private');
});

test('a file with a BOM and CRLF gets the same position as a plain one', () => {
  const plain = 'SELECT 1;\n\nSELECT 2 2;\n';
  expect(refusal(`\ufeff${plain.replaceAll('\n', '\r\n')}`)).toEqual(refusal(plain));
  expect(refusal(plain)).toMatchObject({ line: 3, column: 10 });
});

describe('size', () => {
  const times = (count, text, separator = '') => Array(count).fill(text).join(separator);

  test.each([
    ['parentheses', `SELECT ${times(20_000, '(')}1${times(20_000, ')')}`],
    ['subqueries', `${times(5000, 'SELECT * FROM (')}TABLE t${times(5000, ')')}`],
    ['NOTs', `SELECT ${times(20_000, 'NOT ')}a`],
    ['additions', `SELECT ${times(20_000, 'a', ' + ')}`],
    ['chains in chains', `SELECT ${times(50, '(')}a${times(50, `${times(500, ' + a')})`)}`],
    ['joins', `SELECT * FROM ${times(5000, 't', ', ')}`],
    ['types', `SELECT CAST(a AS ${times(20_000, 'ARRAY<')}INT`],
    ['EXPLAINs', times(20_000, 'EXPLAIN ')],
  ])('too many nested %s are refused with the limit', (_, text) => {
    expect(refusal(text).said).toContain('nested too deeply');
  });

  test('thousands of ORs, UNIONs and rows are one flat node each', () => {
    expect(parse(`SELECT ${times(5000, 'a = 1', ' OR ')}`)[0].query.items[0].expr.args).toHaveLength(5000);
    expect(parse(times(5000, 'SELECT 1', ' UNION ALL '))[0].query.inputs).toHaveLength(5000);
    expect(parse(`VALUES ${times(5000, '(1, 2)', ', ')}`)[0].query.rows).toHaveLength(5000);
  });
});
