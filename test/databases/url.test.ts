import { expect, test } from 'vitest';
import { UsageError } from '../../src/core/errors.ts';
import { parseJdbcUrl } from '../../src/databases/url/jdbc-url.ts';
import { parseTemplate } from '../../src/databases/writing/template.ts';
import { seeded } from '../support/random.ts';

const URLS = {
  'jdbc:mysql://db/shop?useSSL=false&amp;serverTimezone=GMT%2B8&characterEncoding=UTF-8&rewriteBatchedStatements=true':
    {
      dialect: { name: 'MySQL' },
      addresses: [{ host: 'db', port: 3306 }],
      database: 'shop',
      endpoint: { tls: { mode: 'disable' } },
      timeZone: { id: 'GMT+8' },
      unused: [],
    },
  'jdbc:mariadb:sequential://ann:hunter2@%zz%2F@[::1]:3307,b/%E5%BA%97?connectTimeout=500&zeroDateTimeBehavior=round': {
    addresses: [
      { host: '::1', port: 3307 },
      { host: 'b', port: 3306 },
    ],
    database: '店',
    endpoint: { user: 'ann', password: 'hunter2@%zz/', connectTimeoutMs: 500 },
    unused: ['zeroDateTimeBehavior'],
  },
  'jdbc:postgresql://db.example.com:6543/postgres?user=postgres.ref&password=hunter2=+&sslmod=require&socketTimeout=5':
    {
      endpoint: { user: 'postgres.ref', password: 'hunter2=+', tls: { mode: 'prefer' }, answerTimeoutMs: 5000 },
      unused: ['sslmod (did you mean sslMode?)'],
    },
  'jdbc:gaussdb://cn/db1?currentSchema=a,"B"': {
    dialect: { name: 'GaussDB' },
    addresses: [{ port: 8000 }],
    schemas: ['a', 'B'],
  },
  'jdbc:postgresql:shop': { addresses: [{ host: 'localhost', port: 5432 }], database: 'shop' },
};

test.each(Object.entries(URLS))('reads %s', (url, expected) => {
  expect(parseJdbcUrl(url)).toMatchObject(expected);
});

test.each([
  ['mysql://db/shop', "does not start with 'jdbc:'"],
  ['jdbc:oracle:thin:@db:1521:x', "is for 'oracle', which is not supported"],
  ['jdbc:mysql://db:99999/shop', 'a host or a port'],
  ['jdbc:mysql://db/shop&useSSL=false', 'has parameters'],
  ['jdbc:mysql://db/shop?sslMode=maybe', 'parameter sslMode'],
  ['jdbc:mysql://db/shop?serverTimezone=Mars', 'parameter serverTimezone'],
])('refuses %s', (url, words) => {
  expect(() => parseJdbcUrl(url)).toThrow(words);
});

function* mutations(seeds: string[], alphabet: string[], count: number) {
  const random = seeded(5);
  for (let i = 0; i < count; i++) {
    let text = random.pick(seeds);
    for (let edits = 1 + random.below(4); edits > 0; edits--) {
      const at = random.below(text.length);
      text =
        text.slice(0, at) +
        random.pick(alphabet).repeat(random.pick([0, 1, 1, 1, 300])) +
        text.slice(at + random.below(3));
    }
    yield text;
  }
}

function outcome(parse: () => unknown) {
  try {
    return { result: parse() };
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return { words: `${error.message} ${error.remedy}` };
  }
}

test('a mutated URL gives a result or a usage error that shows no password', () => {
  const alphabet = [...'/:@?&=%[],;#. \0\n中', '%00', '%E5', '\ud800', '__proto__', '9'];
  for (const url of mutations(Object.keys(URLS), alphabet, 4000)) {
    const { result, words } = outcome(() => parseJdbcUrl(url));
    expect(words ?? result.unused.join(), url).not.toContain('hunter2');
  }
});

const [MYSQL, POSTGRES] = [{ name: 'MySQL' }, { name: 'PostgreSQL' }];

test('placeholders are found outside strings, names, comments and casts', () => {
  expect(parseTemplate("update `?` set a = ':x' /* ? */, @v := :名 # ?\n where b = ?", MYSQL).names).toEqual([
    '名',
    undefined,
  ]);
  expect(parseTemplate("select $f$?$f$, E'\\'?', a::int, doc ?? :k -- ?", POSTGRES).pieces).toEqual([
    "select $f$?$f$, E'\\'?', a::int, doc ? ",
    '',
  ]);
  expect(() => parseTemplate("insert into t values ('\\', ?, '\\')", MYSQL)).toThrow('depends on the server');
  expect(() => parseTemplate('delete from a; delete from b', POSTGRES)).toThrow('more than one statement');
});

test('rows share a statement only where every placeholder is in its one VALUES list', () => {
  const around = (sql) => parseTemplate(sql, MYSQL).around;
  expect(around('REPLACE INTO t (a, b) VALUES (?, upper(?));')).toEqual({
    head: 'REPLACE INTO t (a, b) VALUES ',
    tail: '',
  });
  expect(around('INSERT INTO t VALUES (?) ON DUPLICATE KEY UPDATE a = VALUES(a)').tail).toContain('VALUES(a)');
  expect(around('INSERT INTO t VALUES (?, ?) ON DUPLICATE KEY UPDATE n = ?')).toBeUndefined();
  expect(around('INSERT INTO t VALUES (?), (2)')).toBeUndefined();
  expect(around('INSERT INTO t VALUES (?, (SELECT max(a) FROM t))')).toBeUndefined();
});

test('a mutated statement gives a result or a usage error', () => {
  const seeds = ["INSERT INTO t (a) VALUES (?, :b, 'c') ON CONFLICT DO NOTHING -- x"];
  for (const sql of mutations(seeds, [...`'"\`\\$?:;()#`, '--', '/*', '*/', '$$'], 1500)) {
    for (const dialect of [MYSQL, POSTGRES]) {
      const { result } = outcome(() => parseTemplate(sql, dialect));
      if (result) expect(result.pieces.length).toBe(result.names.length + 1);
    }
  }
});
