import { truncateSync, writeFileSync } from 'node:fs';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { job } from '../support/cli.ts';

const CLEAN = `-- 测试; it's a comment
CREATE TABLE sink (id INT, name STRING) WITH ('connector' = 'print');
INSERT INTO sink VALUES (1, '测试手机');
`;
const WINDOWS = `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`;

function run(bytes) {
  const saved = job('');
  writeFileSync(saved.file, bytes);
  return saved.run();
}

test.each([
  ['a BOM and CRLF', WINDOWS],
  ['UTF-16 with a BOM', Buffer.from(WINDOWS, 'utf16le')],
  ['big-endian UTF-16 with no BOM', Buffer.from(CLEAN, 'utf16le').swap16()],
  ['lower case and no last semicolon', CLEAN.toLowerCase().replace(/;\n$/, '')],
  ['no-break spaces', CLEAN.replaceAll(' ', '\u00a0')],
])('a file with %s runs like the clean one', async (_, bytes) => {
  expect(await run(bytes)).toMatchObject({ code: 0, rows: ['+I[1, 测试手机]'] });
});

test.each([
  ['GBK', iconv.encode(CLEAN, 'gbk'), /not UTF-8 text from line 1.*GBK.*iconv/],
  ['a full-width comma', CLEAN.replace('INT,', 'INT，'), /full-width/i],
  ['typographic quotes', CLEAN.replace("'print'", '‘print’'), /typographic/i],
])('a file with %s is refused by its cause', async (_, bytes, cause) => {
  const { code, events } = await run(bytes);
  expect([code, `${events('error')[0].msg} ${events('error')[0].remedy}`]).toEqual([2, expect.stringMatching(cause)]);
});

test('an error in a file with a BOM and CRLF has the right line and column', async () => {
  const { events } = await run(WINDOWS.replace('VALUES', 'VALUS'));
  expect(events('error')).toMatchObject([{ line: 3, column: 18 }]);
});

test('a file past the size limit is refused without being read whole', async () => {
  const huge = job(CLEAN);
  truncateSync(huge.file, 2 ** 36);
  const { code, output } = await huge.run();
  expect([code, output]).toEqual([2, expect.stringContaining('larger than the 16 MB')]);
});
