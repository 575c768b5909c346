import { expect, test } from 'vitest';
import canal from '../../src/formats/change-json/canal-json-format.ts';
import debezium from '../../src/formats/change-json/debezium-json-format.ts';
import maxwell from '../../src/formats/change-json/maxwell-json-format.ts';
import { Types } from '../../src/types/sql-type.ts';
import { failure, using } from './harness.ts';

const PRICE = { price: Types.decimal(10, 2) };
const created = (price: string) => `{"before":null,"after":{"price":${price}},"op":"c"}`;

test("Debezium's decimals are decoded where the message gives their scale", () => {
  expect(using(debezium, PRICE).rows(created('{"scale":2,"value":"AxY="}'))).toEqual([[790]]);
  expect(using(debezium, PRICE).rows(created('{"scale":1,"value":"/w=="}'))).toEqual([[-10]]);
  const field =
    '{"type":"bytes","name":"org.apache.kafka.connect.data.Decimal","parameters":{"scale":"2"},"field":"price"}';
  const wrapped = `{"schema":{"fields":[{"type":"struct","fields":[${field}],"field":"after"}]},"payload":${created('"AxY="')}}`;
  expect(using(debezium, PRICE, { 'schema-include': 'true' }).rows(wrapped)).toEqual([[790]]);
});

test('a base64 decimal with no scale names decimal.handling.mode', () => {
  expect(failure(() => using(debezium, PRICE).rows(created('"AxY="')))).toMatch(
    /Field 'price' holds "AxY=".*decimal\.handling\.mode/,
  );
});

test('a wrong schema-include, a missing old row and a TRUNCATE each say so', () => {
  const read = (message: string, options = {}) => failure(() => using(debezium, PRICE, options).rows(message));
  expect(read(`{"schema":{},"payload":${created('1')}}`)).toContain("'debezium-json.schema-include' = 'true'");
  expect(read(created('1'), { 'schema-include': 'true' })).toContain("'debezium-json.schema-include' = 'false'");
  expect(read('{"before":null,"after":{},"op":"u"}')).toContain('REPLICA IDENTITY FULL');
  expect(read('{"op":"t"}')).toContain('truncated');
});

test('each format offers the metadata of its envelope', () => {
  const all = (format: typeof debezium, message: string) =>
    using(format, { id: Types.INT }, {}, { metadata: Object.keys(format.metadata ?? {}) }).rows(message)[0];
  const source = new Map(Object.entries({ db: 'shop', schema: 'public', table: 't', ts_ms: '5' }));
  expect(
    all(
      debezium,
      '{"after":{"id":1},"op":"r","ts_ms":9,"source":{"db":"shop","schema":"public","table":"t","ts_ms":5}}',
    ),
  ).toEqual([1, null, 9, 5, 'shop', 'public', 't', source]);
  expect(
    all(
      canal,
      '{"data":[{"id":"1"}],"type":"INSERT","database":"d","table":"t","sqlType":{"id":4},"pkNames":["id"],"ts":9,"es":5}',
    ),
  ).toEqual([1, 'd', 't', new Map([['id', 4]]), ['id'], 9, 5]);
  expect(all(maxwell, '{"data":{"id":1},"type":"insert","database":"d","table":"t","ts":9}')).toEqual([
    1,
    'd',
    't',
    null,
    9000,
  ]);
});

test('the rows of one Canal UPDATE may change different columns', () => {
  const message = '{"type":"UPDATE","data":[{"a":2,"b":5},{"a":7,"b":9}],"old":[{"a":1},{"b":8}]}';
  expect(using(canal, { a: Types.INT, b: Types.INT }).changes(message)).toEqual([
    ['-U', 1, 5],
    ['+U', 2, 5],
    ['-U', 7, 8],
    ['+U', 7, 9],
  ]);
});
