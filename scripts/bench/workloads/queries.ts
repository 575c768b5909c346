/** Queries over Kafka topics. */
import { createHash, randomUUID } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Kafka } from 'kafkajs';
import { columnNames, expectChecksum } from '../database.ts';
import type { Servers } from '../servers.ts';
import { type Figures, launch, type Trial, type Workload, waitUntil, watch } from '../workload.ts';

const MINI_BATCH = {
  'table.exec.mini-batch.enabled': 'true',
  'table.exec.mini-batch.allow-latency': '2s',
  'table.exec.mini-batch.size': '1000000',
};
const LOOKUP_CACHE = { 'lookup.cache': 'PARTIAL', 'lookup.partial-cache.max-rows': '200000' };
/** Less than this may be the broker's own log and heartbeats. */
const BROKER_NOISE_BYTES = 500_000;

/** A large topic repeats the same million orders, which is quicker to make. */
async function repeatedOrders({ servers, rows }: Trial): Promise<{ topic: string; distinct: number; repeats: number }> {
  const repeats = Math.ceil(rows / 1_000_000);
  const distinct = Math.floor(rows / repeats);
  return { topic: await servers.ordersTopic(distinct, repeats), distinct, repeats };
}

/** The share of these topics' bytes that the broker has sent since now. */
async function shareSent(servers: Servers, topics: readonly string[]): Promise<() => number> {
  const data = join((await servers.kafka()).dir, 'data');
  const folders = topics.flatMap((topic) => [0, 1].map((partition) => join(data, `${topic}-${partition}`)));
  const logs = folders.flatMap((folder) =>
    readdirSync(folder).flatMap((name) => (name.endsWith('.log') ? join(folder, name) : [])),
  );
  const size = logs.reduce((sum, file) => sum + statSync(file).size, 0);
  const written = (): number =>
    Number(/wchar: (\d+)/.exec(readFileSync(`/proc/${servers.pidOf('kafka')}/io`, 'latin1'))?.[1]);
  const before = written();
  return () => {
    const sent = written() - before;
    return sent > Math.min(size / 2, BROKER_NOISE_BYTES) ? Math.min(1, sent / size) : 0;
  };
}

async function topicChecksum(kafka: Kafka, topic: string, total: number, columns: readonly string[]): Promise<string> {
  const consumer = kafka.consumer({ groupId: topic });
  let [count, digest] = [0, 0];
  await consumer.connect();
  await consumer.subscribe({ topic, fromBeginning: true });
  await new Promise<void>((resolve, reject) => {
    const eachBatch = async ({ batch }: { batch: { messages: { value: Buffer | null }[] } }): Promise<void> => {
      for (const { value } of batch.messages) {
        const row = JSON.parse(String(value));
        digest += createHash('md5')
          .update(columns.map((column) => row[column]).join('|'))
          .digest()
          .readUInt32BE(0);
      }
      count += batch.messages.length;
      if (count >= total) resolve();
    };
    consumer.run({ eachBatch, autoCommit: false }).catch(reject);
  });
  await consumer.disconnect();
  return `${count},${digest}`;
}

/** For a job that writes one message for each row of `truth`. */
async function intoTopic(
  trial: Trial,
  job: string,
  values: Record<string, string>,
  inputRows: number,
  truth: string,
  columns: string[],
): Promise<Figures> {
  const { servers, rows } = trial;
  const expected = await (await servers.source()).checksum(truth, columns);
  const [{ client }, topic] = [await servers.kafka(), await servers.newTopic(randomUUID())];
  const admin = client.admin();
  const written = async (): Promise<number> =>
    (await admin.fetchTopicOffsets(topic)).reduce((sum, { high }) => sum + Number(high), 0);
  try {
    const meter = await launch(trial, job, { ...values, SINK: topic });
    const figures = await watch(trial, meter, inputRows, { estimate: async () => (await written()) / rows });
    expectChecksum(await topicChecksum(client, topic, await written(), columns), expected);
    return figures;
  } finally {
    await admin.disconnect();
  }
}

async function aggregate(trial: Trial): Promise<Figures> {
  const { topic, distinct, repeats } = await repeatedOrders(trial);
  const [source, sink] = [await trial.servers.source(), await trial.servers.mysql()];
  const columns = 'customer_id INT PRIMARY KEY, orders BIGINT, amount DECIMAL(18, 2)';
  const truth = `(SELECT customer_id, count(*) * ${repeats} AS orders, sum(amount) * ${repeats} AS amount FROM order_rows(1, ${distinct}) GROUP BY 1) AS totals`;
  const sample = await source.number(`SELECT sum(orders) FROM ${truth} WHERE customer_id < 1000`);
  await sink.recreate('totals', columns);
  const figures = await watch(trial, await launch(trial, 'kafka-aggregate', { SOURCE: topic }), distinct * repeats, {
    estimate: async () => (await sink.number('SELECT sum(orders) FROM totals WHERE customer_id < 1000')) / sample,
    isComplete: async () => (await sink.number('SELECT sum(orders) FROM totals')) === distinct * repeats,
  });
  expectChecksum(
    await sink.checksum('totals', columnNames(columns)),
    await source.checksum(truth, columnNames(columns)),
  );
  return figures;
}

/** A blackhole shows nothing, so progress is the bytes that the broker has sent, and the end is the client's exit. */
async function stateless(trial: Trial): Promise<Figures> {
  const { topic, distinct, repeats } = await repeatedOrders(trial);
  const estimate = await shareSent(trial.servers, [topic]);
  const figures = await watch(trial, await launch(trial, 'kafka-stateless', { SOURCE: topic }), distinct * repeats, {
    estimate,
  });
  await waitUntil(trial.engine, () => trial.engine.hasExited());
  return figures;
}

async function streamJoin(trial: Trial): Promise<Figures> {
  const { servers, rows } = trial;
  const payments = `SELECT id AS order_id, (ARRAY['card', 'cash', 'wallet'])[1 + id % 3] AS channel, created_at + INTERVAL '1 min' AS paid_at FROM order_rows(1, ${rows})`;
  const values = {
    SOURCE: await servers.ordersTopic(rows),
    PAYMENTS: await servers.jsonTopic(`payments_${rows}`, payments),
  };
  const truth = `order_rows(1, ${rows}) JOIN (${payments}) AS payments ON id = order_id`;
  return intoTopic(trial, 'join', values, 2 * rows, truth, ['id', 'customer_id', 'product', 'channel', 'paid_at']);
}

async function lookupJoin(trial: Trial): Promise<Figures> {
  const { servers, rows } = trial;
  const customers = "SELECT n, '客户' || n FROM generate_series(0, 99999) AS n";
  await servers.once('customers', () =>
    servers.publishedTable('customers', customers, 'customer_id INT PRIMARY KEY, name VARCHAR(40)'),
  );
  const truth = `order_rows(1, ${rows}) JOIN customers USING (customer_id)`;
  return intoTopic(trial, 'lookup-join', { SOURCE: await servers.ordersTopic(rows) }, rows, truth, ['id', 'name']);
}

/** `result` is the job's query for PostgreSQL, over `bid` and `auction`. Ten bids come for each auction. */
function nexmark(job: string, columns: string, key: string, result: string): Workload['run'] {
  return async (trial) => {
    const { servers, rows } = trial;
    const bid = `SELECT id, (id / 10 + customer_id % 100) AS auction, customer_id AS bidder, (amount * 100)::bigint AS price,
      status AS channel, created_at AS date_time, note AS extra FROM order_rows(1, ${rows})`;
    const auction = `SELECT id, product AS item_name, customer_id AS seller, 10 + customer_id % 5 AS category FROM order_rows(0, ${rows / 10 + 100})`;
    const values = {
      BID: await servers.jsonTopic(`bid_${rows}`, bid),
      AUCTION: await servers.jsonTopic(`auction_${rows}`, auction),
    };
    const truth = `(WITH bid AS (${bid}), auction AS (${auction}) ${result}) AS result`;
    const expected = await servers.once(`${job} ${rows}`, async () =>
      (await servers.source()).checksum(truth, columnNames(columns)),
    );
    const sink = await servers.mysql();
    await sink.recreate('result', `${columns}, PRIMARY KEY (${key})`);
    const estimate = await shareSent(
      servers,
      result.includes('JOIN auction') ? [values.BID, values.AUCTION] : [values.BID],
    );
    const isComplete = async (): Promise<boolean> =>
      (await sink.number('SELECT count(*) FROM result')) === Number(expected.split(',')[0]) &&
      (await sink.checksum('result', columnNames(columns))) === expected;
    return watch(trial, await launch(trial, job, values), rows, { estimate, isComplete });
  };
}

const HOT_ITEMS = `SELECT DISTINCT ON (window_start) window_start, auction, count(*) AS bids
  FROM bid, generate_series(0, 4) AS back, LATERAL (SELECT (floor(extract(epoch FROM date_time) / 2) - back)::bigint * 2 AS window_start) AS hop
  GROUP BY 1, 2 ORDER BY window_start, bids DESC, auction`;
const EXPANDED_BIDS =
  'SELECT bid.id, price, item_name, seller FROM bid JOIN auction ON bid.auction = auction.id WHERE category = 10';
const TOP_BIDS = `SELECT * FROM (SELECT auction, row_number() OVER (PARTITION BY auction ORDER BY price DESC, id) AS place, id, price FROM bid) AS ranked
  WHERE place <= 3`;

export const QUERIES: Readonly<Record<string, Workload>> = {
  'kafka-aggregate': { rows: 3_000_000, untunedRows: 100_000, tuning: { settings: MINI_BATCH }, run: aggregate },
  'kafka-stateless': { rows: 3_000_000, run: stateless },
  join: {
    rows: 1_000_000,
    untunedRows: 300_000,
    tuning: { cluster: ['taskmanager.memory.process.size: 6g'] },
    run: streamJoin,
  },
  'lookup-join': { rows: 500_000, untunedRows: 100_000, tuning: { options: { jdbc: LOOKUP_CACHE } }, run: lookupJoin },
  'nexmark-window': {
    rows: 1_000_000,
    tuning: { cluster: ['taskmanager.memory.managed.fraction: 0.2'] },
    run: nexmark('nexmark-window', 'window_start BIGINT, auction BIGINT, bids BIGINT', 'window_start', HOT_ITEMS),
  },
  'nexmark-join': {
    rows: 1_000_000,
    untunedRows: 300_000,
    run: nexmark('nexmark-join', 'id BIGINT, price BIGINT, item_name VARCHAR(40), seller BIGINT', 'id', EXPANDED_BIDS),
  },
  'nexmark-top-n': {
    rows: 1_000_000,
    untunedRows: 100_000,
    run: nexmark('nexmark-top-n', 'auction BIGINT, place BIGINT, id BIGINT, price BIGINT', 'auction, place', TOP_BIDS),
  },
};
