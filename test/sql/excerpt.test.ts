import { expect, test } from 'vitest';
import { excerpt, isCompleteStatement, maskSecrets } from '../../src/sql/excerpt.ts';
import { parseScript } from '../../src/sql/parser.ts';

const at = (text, part) =>
  excerpt({ source: { name: 'job.sql', text }, start: text.indexOf(part), end: text.indexOf(part) + part.length });

test('the caret stands under the fault, after tabs and Chinese text too', () => {
  expect(at('SELECT 1;\n\tSELECT 城市, 错误 FROM t\n', '错误')).toEqual({
    file: 'job.sql',
    line: 2,
    column: 13,
    text: '\tSELECT 城市, 错误 FROM t\n\t             ^^^^',
  });
});

test('the caret follows the text when a password before it is masked', () => {
  const [line, carets] = at("WITH ('password' = 'a very long one', 'a' = 'oops')", "'oops'").text.split('\n');
  expect(line).toBe("WITH ('password' = '******', 'a' = 'oops')");
  expect(carets.indexOf('^')).toBe(line.indexOf("'oops'"));
});

test('of a very long line, only the part around the fault is shown', () => {
  const { text } = at(`${'a, '.repeat(5000)}HERE${', b'.repeat(5000)}`, 'HERE');
  expect(text.length).toBeLessThan(400);
  expect(text).toContain('HERE');
});

const withOptions = (options) => `CREATE TABLE t (a INT) WITH (\n  ${options}\n);`;

test.each([
  withOptions("'password' = 'hunter2' 'url' = 'x'"),
  withOptions("'password' 'hunter2'"),
  withOptions("'password' = hunter2"),
  withOptions("'password' = 'ab'hunter2'"),
  withOptions("'password' = 'ab', hunter2'"),
  withOptions("'password' = 'hunter2"),
  withOptions("'password' =\n 'hunter2' oops"),
  withOptions('"password" = "hunter2"'),
  withOptions('‘password’ = ‘hunter2’'),
  withOptions("'password'＝'hunter2'"),
  withOptions("password = 'hunter2'"),
  withOptions("'user' = 'open, 'password' = 'hunter2'"),
  withOptions("'url' = 'jdbc:mysql://root:hunter2@db/x' oops"),
  withOptions("'url' = 'jdbc:mysql://db/x?user=a&password=hunter2&ssl=1' oops"),
  withOptions(`'properties.sasl.jaas.config' = 'Module required\n username="a"\n password="hunter2";' oops`),
  withOptions(`'properties.sasl.jaas.config' = 'Module required\n username='a' password='hunter2';'`),
  "SET s3.secret-key = hunter2\nSET 'a' = 'b';",
])('no password shows in the error for %j', (text) => {
  const shown = [maskSecrets(text)];
  try {
    parseScript({ name: 'job.sql', text });
  } catch (error) {
    shown.push(error.message, error.remedy, excerpt(error.span).text);
  }
  expect(shown).toHaveLength(4);
  expect(shown.join('\n')).not.toContain('hunter');
});

test('text that holds no secret stays as it is', () => {
  const sql =
    "CREATE TABLE t (password STRING, token INT) WITH ('url' = 'jdbc:mysql://db:3306/x'); SELECT * FROM a JOIN b ON a.token = b.token";
  expect(maskSecrets(sql)).toBe(sql);
});

test.each([
  ['SELECT 1;', true],
  ['SELECT 1; -- done', true],
  ['SELECT 1', false],
  ["SELECT ';", false],
  ['SELECT 1 -- ;', false],
  ['BEGIN STATEMENT SET;', false],
  ['EXECUTE STATEMENT SET BEGIN INSERT INTO t SELECT CASE WHEN a THEN 1 END;', false],
  ['BEGIN STATEMENT SET; INSERT INTO t SELECT 1; END;', true],
])('whether %j is complete', (text, complete) => {
  expect(isCompleteStatement(text)).toBe(complete);
});
