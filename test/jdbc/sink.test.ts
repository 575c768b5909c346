import { describe, expect, test } from 'vitest';
import { ChangeBatch } from '../../src/core/changes.ts';
import { Types } from '../../src/types/sql-type.ts';
import { parseDate, parseTimestamp } from '../../src/types/temporal-text.ts';
import { findTimeZone } from '../../src/types/time-zone.ts';
import { seeded } from '../support/random.ts';
import { changes, declare, useDatabase } from './harness.ts';

const ID_NAME = { id: Types.INT, name: Types.STRING };
const HOSTILE = [
  "'; DROP TABLE x; --",
  '\\',
  "\\'",
  '\\N',
  'NULL',
  '"{a,b}"',
  'a\tb\r\nc',
  '?',
  '$1',
  '中文😀',
  '\\.',
  'SET NAMES gbk',
];
const range = (count, from = 0) => Array.from({ length: count }, (_, i) => from + i);

describe.each(['mysql', 'mariadb', 'postgres', 'gaussdb', 'gaussdb in A mode'])('a sink on %s', (kind) => {
  const db = useDatabase(kind);
  const isMysql = kind.startsWith('m');
  const quoted = (name) => (isMysql ? `\`${name.replaceAll('`', '``')}\`` : `"${name.replaceAll('"', '""')}"`);

  test('holds the last change of each key after batches of any size', async () => {
    await db.query('CREATE TABLE model (id int PRIMARY KEY, name varchar(60))');
    const writer = await declare(db, 'model', ID_NAME, { key: ['id'] }).writer();
    const [random, model] = [seeded(7), new Map()];
    for (const [size, spread] of [
      [600, 0],
      [1, 900],
      [3, 900],
      [3000, 4000],
      [700, 0],
      [40, 4000],
      [1500, 4000],
    ]) {
      const ids = new Set(spread ? range(size).map(() => random.below(spread)) : range(size, 5000 + 10 * size));
      const batch = [...ids].map((id) =>
        random.below(8) === 0 ? ['-D', id, null] : ['+I', id, `${random.pick(HOSTILE)}${size}`],
      );
      for (const [change, id, name] of batch) change === '-D' ? model.delete(id) : model.set(id, name);
      await writer.write(changes(batch));
    }
    const expected = [...model].sort(([a], [b]) => a - b).map(([id, name]) => [String(id), name]);
    expect(await db.query('SELECT id, name FROM model ORDER BY id')).toEqual(expected);
  });

  test('keeps every value exact, in a small batch and a large one alike, and a scan reads it back', async () => {
    const [bytes, wall, instant] = isMysql
      ? ['blob', 'datetime(6)', 'timestamp(6) NULL']
      : ['bytea', 'timestamp(6)', 'timestamptz'];
    await db.query(`CREATE TABLE exact (id bigint, ok boolean, n decimal(38, 10), f ${isMysql ? 'float' : 'real'}, d double precision,
      s text, b ${bytes}, born date, at_time time(3), wall ${wall}, instant ${instant})`);
    const columns = {
      ...{
        id: Types.BIGINT,
        ok: Types.BOOLEAN,
        n: Types.decimal(38, 10),
        f: Types.FLOAT,
        d: Types.DOUBLE,
        s: Types.STRING,
      },
      ...{
        b: Types.BYTES,
        born: Types.DATE,
        at_time: Types.time(3),
        wall: Types.timestamp(6),
        instant: Types.timestampLtz(6),
      },
    };
    const table = declare(db, 'exact', columns, { timeZone: findTimeZone('Europe/Berlin') });
    const micros = parseTimestamp('2017-01-01 00:00:00.00001', 6);
    const rows = [
      [
        636009965114711235n,
        true,
        1n - 10n ** 38n,
        Math.fround(1.2345678),
        0.1 + 0.2,
        HOSTILE.join(),
        Buffer.from([0, 39, 92, 255]),
        parseDate('1975-05-11'),
        86_399_999,
        micros,
        micros,
      ],
      [
        -(2n ** 63n),
        false,
        5,
        Math.fround(-1e-10),
        -1.7976931348623157e308,
        ' ',
        Buffer.from('a'),
        parseDate('9999-12-31'),
        0,
        parseTimestamp('9999-12-31 23:59:59.999999', 6),
        1_000_000,
      ],
      [1, ...Array(10).fill(null)],
    ];
    const writer = await table.writer();
    await writer.write(ChangeBatch.inserting(rows));
    expect(await table.scan()).toEqual(rows);
    expect(await db.query('SELECT wall FROM exact WHERE id > 1')).toEqual([
      [expect.stringMatching(/^2017-01-01 00:00:00.000010?$/)],
    ]);
    await db.query('DELETE FROM exact');
    const many = range(300).map((i) => rows[i % 3]);
    await writer.write(ChangeBatch.inserting(many));
    const byId = (a, b) => Number(a[0]) - Number(b[0]);
    expect((await table.scan()).sort(byId)).toEqual(many.sort(byId));
    expect(table.logged.warn).toEqual([]);
  });

  test('takes names with quotes, spaces, dots, reserved words and Chinese, a composite key and a table of only its key', async () => {
    const name = '订单 "a`.b';
    await db.query(
      `CREATE TABLE ${quoted(name)} (${quoted('Select')} int, ${quoted("名 称'?")} varchar(9), PRIMARY KEY (${quoted('Select')}, ${quoted("名 称'?")}))`,
    );
    const table = declare(db, name, { select: Types.INT, "名 称'?": Types.STRING }, { key: ['select', "名 称'?"] });
    const writer = await table.writer();
    await writer.write(
      changes([
        ['+I', 1, 'a'],
        ['+I', 1, "b'"],
        ['+I', 2, 'a'],
      ]),
    );
    await writer.write(
      changes([
        ['+U', 1, 'a'],
        ['-D', 1, "b'"],
        ['-D', 3, 'a'],
      ]),
    );
    expect(await table.scan()).toEqual([
      [1, 'a'],
      [2, 'a'],
    ]);
  });

  test('names the sink, the key and the column of a refused row, and writes none of its batch', async () => {
    await db.query('CREATE TABLE strict (id smallint PRIMARY KEY, name varchar(4) NOT NULL)');
    const keyed = await declare(db, 'strict', ID_NAME, { key: ['id'] }).writer();
    const failure = (writer, size, bad) => {
      const rows = range(size).map((id) => (id === size - 2 ? bad : [id, 'ok']));
      return writer
        .write(ChangeBatch.inserting(rows))
        .catch((error) => `${error.name} ${error.message} ${error.remedy}`);
    };
    const tooLong = await failure(keyed, 5, [777, 'abcde']);
    expect(tooLong).toMatch(/^RecordError Sink t cannot write the row with key id = 777: .*too long.*column 'name'/);
    expect(await failure(keyed, 700, [777, 'abcde'])).toBe(tooLong);
    expect(await failure(keyed, 5, [777, null])).toMatch(/^RecordError .* key id = 777: .*['"]name['"]/);
    expect(await failure(keyed, 5, [70000, 'a'])).toMatch(/^RecordError .* key id = 70000: .*out of range/i);
    const appending = await declare(db, 'strict', ID_NAME).writer();
    expect(await failure(appending, 400, [0, 'a'])).toMatch(/^RecordError .* row with id = 0, name = "a": duplicate/i);
    expect(await db.query('SELECT count(*) FROM strict')).toEqual([['0']]);
  });

  test('keeps the order of changes where a second unique index depends on it', async () => {
    await db.query(
      "CREATE TABLE emails (id int PRIMARY KEY, name varchar(9) UNIQUE); INSERT INTO emails VALUES (1, 'x'), (2, 'y')",
    );
    const table = declare(db, 'emails', ID_NAME, { key: ['id'] });
    await (await table.writer()).write(
      changes([
        ['-D', 1, null],
        ['+U', 2, 'x'],
        ['+I', 3, 'z'],
      ]),
    );
    expect(await table.scan()).toEqual([
      [2, 'x'],
      [3, 'z'],
    ]);
    // Row 2 gave up 'x' before row 3 took it, and then changed once more.
    const writer = await table.writer();
    await writer.write(
      changes([
        ['+U', 3, 'x'],
        ['+U', 2, 'w'],
      ]),
    );
    expect(await table.scan()).toEqual([
      [2, 'w'],
      [3, 'x'],
    ]);
    await expect(
      writer.write(
        changes([
          ['+I', 4, 'v'],
          ['+U', 3, 'w'],
        ]),
      ),
    ).rejects.toThrow(/key id = 3: duplicate/i);
  });

  test('lets the last change win where the database takes two keys for one', async () => {
    await db.query(
      `CREATE TABLE loose (name ${isMysql ? 'varchar(4)' : 'char(4)'} PRIMARY KEY, id int); INSERT INTO loose VALUES ('a', 0), ('b', 0)`,
    );
    const twin = (name) => (isMysql ? name.toUpperCase() : `${name} `);
    const writer = await declare(db, 'loose', ID_NAME, { key: ['name'] }).writer();
    await writer.write(
      changes([
        ['-D', null, 'a'],
        ['+I', 1, twin('a')],
        ['+I', 2, twin('b')],
        ['-D', null, 'b'],
        ['+I', 3, 'c'],
        ['+I', 4, twin('c')],
      ]),
    );
    expect(await db.query('SELECT id FROM loose ORDER BY id')).toEqual([['1'], ['4']]);
  });

  test('writes a checkpoint exactly once, however often it is repeated', async () => {
    await db.query('CREATE TABLE once (id int, name varchar(4))');
    const table = declare(db, 'once', ID_NAME, { options: { 'sink.delivery-guarantee': 'exactly-once' } });
    const batches = [300, 2].map((size) => ChangeBatch.inserting(range(size).map((id) => [id, 'a'])));
    const writers = await Promise.all([table.writer(), table.writer()]);
    await Promise.all(writers.map((writer) => writer.writeOnce(batches, 302)));
    await writers[0].writeOnce(batches, 100);
    await expect(writers[0].writeOnce([batches[1], changes([['+I', 9, 'too long']])], 304)).rejects.toThrow('id = 9');
    await writers[1].writeOnce([batches[1]], 304);
    expect(await db.query('SELECT count(*) FROM once')).toEqual([['304']]);
  });

  test('runs a statement of its own for each row, with values that never become SQL', async () => {
    await db.query('CREATE TABLE own (id int PRIMARY KEY, name varchar(60), n int)');
    const run = async (statement, list, key = []) => {
      const writer = await declare(db, 'own', ID_NAME, { key, options: { 'sink.statement': statement } }).writer();
      await writer.write(changes(list));
    };
    await run(
      'INSERT INTO own (id, name, n) VALUES (?, ?, 0); -- why?',
      HOSTILE.map((name, id) => ['+I', id, name]),
    );
    await run(
      "UPDATE own SET n = n -:id WHERE name = :NAME AND name <> ':id?'",
      [
        ['+I', -2, '\\'],
        ['+I', -3, '\\'],
        ['-D', 0, null],
      ],
      ['id'],
    );
    const expected = HOSTILE.map((name, id) => [name, id === 1 ? '5' : '0']).slice(1);
    expect(await db.query('SELECT name, n FROM own ORDER BY id')).toEqual(expected);
  });

  test('says at the start what is missing, and warns of a key with no index and of lost digits', async () => {
    await db.query('CREATE TABLE plain (id int, price decimal(5, 1))');
    await expect(declare(db, 'plane', ID_NAME).writer()).rejects.toMatchObject({
      name: 'FatalError',
      message: expect.stringContaining('Table plane does not exist'),
    });
    await expect(declare(db, 'plain', { id: Types.INT, pricee: Types.INT }).writer()).rejects.toMatchObject({
      remedy: "Did you mean 'price'?",
    });
    const table = declare(db, 'plain', { id: Types.INT, price: Types.decimal(6, 2) }, { key: ['id'] });
    const [writer, sink] = [await table.writer(), table.sink()];
    table.logged.warn.length = 0;
    for (let opening = 0; opening < 2; opening++) await (await sink.open(table.context)).close();
    expect(table.logged.warn).toEqual([
      expect.stringContaining('keeps fewer digits'),
      expect.stringMatching(/matches no unique index.*ADD PRIMARY KEY/),
    ]);
    await writer.write(changes([['+I', 1, 100]]));
    await writer.write(
      changes([
        ['+U', 1, 200],
        ['+I', 2, 300],
      ]),
    );
    const kept = await db.query('SELECT price FROM plain ORDER BY price');
    expect(kept.flat()).toEqual(isMysql ? ['1.0', '2.0', '3.0'] : ['2.0', '3.0']);
  });

  test('lists all its faults at once for check', async () => {
    await db.query('CREATE TABLE checked (id int PRIMARY KEY, born date, needed int NOT NULL)');
    const check = (columns, options = {}) => {
      const table = declare(db, 'checked', columns, { key: ['id'], options });
      return table.sink().check(table.context);
    };
    expect(await check({ id: Types.INT, needed: Types.BIGINT })).toEqual([]);
    expect(await check({ id: Types.INT })).toMatchObject([
      { level: 'fault', message: expect.stringContaining("'needed'") },
    ]);
    expect(await check({ id: Types.INT, born: Types.INT, gone: Types.INT })).toMatchObject([
      { level: 'fault', remedy: expect.stringMatching(/Declare it as (DATE|TIMESTAMP)/) },
      { level: 'fault', message: expect.stringContaining("no column 'gone'") },
    ]);
    const refused = await check({ id: Types.INT }, { password: 'Wrong@123' });
    expect(refused).toMatchObject([{ level: 'fault', remedy: expect.stringContaining("'password'") }]);
    expect(JSON.stringify(refused)).not.toContain('Wrong@123');
  });
});
