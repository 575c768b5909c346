import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import avsc from 'avsc';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { job } from '../support/cli.ts';
import { FROM_START, labelled, printing, TO_END, table } from '../support/job-text.ts';
import { kafkaBroker, kafkaTopic } from '../support/kafka.ts';

beforeAll(kafkaBroker);

/** A stand-in for Confluent's registry, with the two calls that a job makes. A schema's id is its index. */
async function mockRegistry() {
  const state = { schemas: [] as string[], subjects: [] as string[], failures: 0 };
  const server = createServer(async (request, response) => {
    const answer = (status: number, body: object) => response.writeHead(status).end(JSON.stringify(body));
    const name = request.url?.split('/')[request.method === 'POST' ? 2 : 3] ?? '';
    if (request.headers.authorization !== `Basic ${btoa('ann:registry-secret')}`)
      return answer(401, { message: 'Unauthorized' });
    if (state.failures-- > 0) return answer(503, {});
    if (request.method === 'GET')
      return state.schemas[+name] ? answer(200, { schema: state.schemas[+name] }) : answer(404, { error_code: 40403 });
    state.subjects.push(name);
    return answer(200, { id: state.schemas.push(((await json(request)) as { schema: string }).schema) - 1 });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return Object.assign(state, {
    options: (format: string, key = 'format', password = 'registry-secret') => {
      const prefix = key.replace('format', format);
      return `'${key}' = '${format}', '${prefix}.url' = '${url}', '${prefix}.basic-auth.user-info' = 'ann:${password}'`;
    },
    encode(fields: Record<string, unknown>, record: object) {
      const schema = {
        type: 'record',
        name: 'R',
        fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
      };
      const id = state.schemas.push(JSON.stringify(schema)) - 1;
      return {
        value: Buffer.concat([Buffer.of(0, 0, 0, 0, id), avsc.Type.forSchema(schema as never).toBuffer(record)]),
      };
    },
    decode: (bytes: Buffer | null) =>
      bytes && avsc.Type.forSchema(JSON.parse(state.schemas[bytes.readInt32BE(1)])).fromBuffer(bytes.subarray(5)),
  });
}

test('messages of several schema versions are read through an outage of the registry, and written under the usual subjects', async () => {
  const [registry, input, output] = [await mockRegistry(), await kafkaTopic(), await kafkaTopic()];
  await input.send(
    registry.encode({ id: 'int' }, { id: 1 }),
    registry.encode({ gone: 'double', name: 'string', id: 'long' }, { gone: 1, name: '李', id: 2 }),
  );
  const columns = 'id BIGINT, name STRING';
  const source = table('a', columns, input.options(), registry.options('avro-confluent'), FROM_START, TO_END);
  registry.failures = 1;
  expect(labelled((await job(source + printing('SELECT * FROM a')).run()).rows)).toEqual(['+I[1, null]', '+I[2, 李]']);

  const formats = [
    registry.options('avro-confluent', 'key.format'),
    registry.options('avro-confluent', 'value.format'),
  ];
  const copied = await job(
    `${source}${table('b', columns, output.options(), `'key.fields' = 'id'`, ...formats)}INSERT INTO b SELECT * FROM a;`,
  ).run();
  expect(registry.subjects, copied.output).toEqual([`${output.name}-key`, `${output.name}-value`]);
  expect((await output.read()).flatMap(({ key, value }) => [key, value].map(registry.decode))).toEqual([
    { id: 1 },
    { id: 1, name: null },
    { id: 2 },
    { id: 2, name: '李' },
  ]);
});

test("Debezium's Avro events are read as changes and written as such", async () => {
  const [registry, input, output] = [await mockRegistry(), await kafkaTopic(), await kafkaTopic()];
  const price = { type: 'bytes', logicalType: 'decimal', precision: 10, scale: 2 };
  const envelope = {
    before: ['null', { type: 'record', name: 'Value', fields: [{ name: 'price', type: price }] }],
    after: ['null', 'Value'],
    op: 'string',
  };
  const [old, next] = [{ price: Buffer.from('AxY=', 'base64') }, { price: Buffer.of(1) }];
  await input.send(registry.encode(envelope, { before: old, after: next, op: 'u' }), { value: null });
  const events = (name: string, options: string) =>
    table(name, 'price DECIMAL(10, 2)', options, registry.options('debezium-avro-confluent'), FROM_START, TO_END);
  const { rows, output: log } =
    await job(`SET 'table.dml-sync' = 'true';${events('a', input.options())}${events('b', output.options())}
    INSERT INTO b SELECT * FROM a;${printing('SELECT * FROM a')}`).run();
  expect(labelled(rows), log).toEqual(['-U[7.90]', '+U[0.01]']);
  expect((await output.read()).map(({ value }) => registry.decode(value))).toEqual([
    { before: old, after: null, op: 'd' },
    { before: null, after: next, op: 'c' },
  ]);
});

test('an unknown schema id and a refused login each say so', async () => {
  const [registry, topic] = [await mockRegistry(), await kafkaTopic()];
  await topic.send({ value: Buffer.of(0, 0, 0, 0, 9, 2) });
  const run = async (password?: string) =>
    (
      await job(
        table(
          'a',
          'id INT',
          topic.options(),
          registry.options('avro-confluent', 'format', password),
          FROM_START,
          TO_END,
        ) + printing('SELECT * FROM a'),
      ).run()
    ).output;
  expect(await run()).toMatch(/offset 0: The schema registry at \S+ has no schema with the id 9/);
  const refused = await run('wrong-secret');
  expect([refused.includes('HTTP 401'), refused.includes('wrong-secret')]).toEqual([true, false]);
});
