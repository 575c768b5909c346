import { expect, test } from 'vitest';
import { RecordError } from '../../src/core/errors.ts';
import { fromExternal, toExternal } from '../../src/types/external.ts';
import { bind } from './evaluate.ts';

const typeNamed = (name) => bind(`CAST(NULL AS ${name})`).type;

test.each([
  ['CAST(7 AS BIGINT)', 7n],
  ['9007199254740993', 9007199254740993n],
  ['12345678901234567890.50', '12345678901234567890.50'],
  ["DATE '1975-05-11'", '1975-05-11'],
  ["TIME '01:02:03'", '01:02:03'],
  ["TIMESTAMP '2017-01-01 00:00:00.000000001'", '2017-01-01 00:00:00.000000001'],
  ['TO_TIMESTAMP_LTZ(1, 3)', '1970-01-01T00:00:00.001Z'],
  ["x'00FF'", Buffer.of(0, 255)],
  ["CAST((1, ARRAY['a', NULL]) AS ROW<id INT, tags ARRAY<STRING>>)", { id: 1, tags: ['a', null] }],
  ["MAP['k', 1.5]", new Map([['k', '1.5']])],
  [`PARSE_JSON('{"a":[1]}')`, { a: [1] }],
])('%s reaches JavaScript and comes back unchanged', (sql, external) => {
  const { type, value } = bind(sql);
  expect(toExternal(type)(value)).toEqual(external);
  expect(fromExternal(type)(external)).toEqual(value);
});

test.each([
  ['INT', 2 ** 31],
  ['INT', 1.5],
  ['INT', '1'],
  ['BIGINT', 2 ** 53],
  ['DECIMAL(3, 1)', '100'],
  ['STRING', 1],
  ['DATE', '2023-02-29'],
  ['TIMESTAMP(3)', new Date(Number.NaN)],
  ['ARRAY<INT>', ['a']],
  ['ROW<a INT>', [1, 2]],
])('%s refuses %j rather than guess', (name, value) => {
  expect(() => fromExternal(typeNamed(name))(value)).toThrow(RecordError);
});
