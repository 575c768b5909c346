import { beforeAll, expect, test } from 'vitest';
import { job } from '../support/cli.ts';
import { FROM_START, ids, labelled, printing, TO_END, table } from '../support/job-text.ts';
import { kafkaBroker, kafkaTool, kafkaTopic } from '../support/kafka.ts';

const CODECS = ['gzip', 'snappy', 'lz4', 'zstd'];
const KEYED = `'key.format' = 'raw', 'key.fields' = 'k', 'value.format' = 'raw', 'value.fields-include' = 'EXCEPT_KEY'`;

beforeAll(kafkaBroker);

test("all four codecs pass both ways between us and Kafka's Java clients, and a key gets the same partition", async () => {
  const [theirs, ours] = [await kafkaTopic(5), await kafkaTopic(5)];
  // Keys of every length modulo four, with bytes above 127, and batches of more than one compression block.
  const linesOf = (codec: string) =>
    ids(1, 200).map((n) => `${codec}${'é'.repeat(n % 3)}${n}\t${`${codec} ${n} `.repeat(300)}`);
  const produce = (codec: string) => {
    const settings = ['--compression-codec', codec, '--batch-size', '500000', '--property', 'parse.key=true'];
    return kafkaTool(
      'ConsoleProducer',
      ['--bootstrap-server', theirs.address, '--topic', theirs.name, ...settings],
      linesOf(codec).join('\n'),
    );
  };
  await Promise.all(CODECS.map(produce));
  const copies = CODECS.map(
    (
      codec,
    ) => `${table(codec, 'k STRING, v STRING', ours.options(), KEYED, `'properties.compression.type' = '${codec}'`)}
      INSERT INTO ${codec} SELECT k, v FROM theirs WHERE k LIKE '${codec}%';`,
  );
  const source = table(
    'theirs',
    "k STRING, v STRING, p INT METADATA FROM 'partition' VIRTUAL",
    theirs.options(),
    KEYED,
    FROM_START,
    TO_END,
  );
  const { rows, code, output } = await job(source + copies.join('\n') + printing('SELECT p, k, v FROM theirs')).run();
  expect(code, output.slice(-2000)).toBe(0);
  const read = labelled(rows).map((row) => `Partition:${row.slice(3, -1).replaceAll(', ', '\t')}`);
  expect(read.map((line) => line.replace(/^\S+\t/, '')).sort()).toEqual(CODECS.flatMap(linesOf).sort());

  const shown = [
    '--property',
    'print.key=true',
    '--property',
    'print.partition=true',
    '--max-messages',
    '800',
    '--timeout-ms',
    '60000',
  ];
  const consumed = await kafkaTool('org.apache.kafka.tools.consumer.ConsoleConsumer', [
    '--bootstrap-server',
    ours.address,
    '--topic',
    ours.name,
    '--from-beginning',
    ...shown,
  ]);
  expect(
    consumed
      .split('\n')
      .filter((line) => line.startsWith('Partition:'))
      .sort(),
  ).toEqual(read.sort());
});
