/** The one-step test behind smoke-gaussdb.sh. It drops no table, and changes only the source rows and slots that it makes. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { messageOf } from '../../src/core/errors.ts';
import { type AtExit, connectGaussdb, connectMysql, DATA_NODES, type Query, startLocalServers } from './servers.ts';

const SCENARIOS = new Map([
  ['centralized', { file: 'jobs/centralized_sync.sql', sources: ['GAUSSDB'], toMysql: true, firstId: 1001 }],
  ['distributed', { file: 'jobs/distributed_sync.sql', sources: DATA_NODES, toMysql: true, firstId: 2001 }],
  ['gaussdb-to-gaussdb', { file: 'jobs/gaussdb_to_gaussdb.sql', sources: DATA_NODES, toMysql: false, firstId: 6001 }],
]);
const COLUMNS =
  'product_id INTEGER PRIMARY KEY, product_name VARCHAR(200) NOT NULL, category VARCHAR(50), price DECIMAL(10, 2) NOT NULL, stock INTEGER DEFAULT 0';
const PATIENCE_MS = 120_000;

/** A cluster is written through its coordinator. Servers that only stand in for data nodes are each written directly. */
async function prepareSources(sources: readonly string[], atExit: AtExit): Promise<Query[]> {
  const create = `CREATE TABLE IF NOT EXISTS products (${COLUMNS})`;
  if (sources === DATA_NODES && process.env.GAUSSDB_HOST) {
    const coordinator = await connectGaussdb('GAUSSDB', atExit);
    const dataNodes = await coordinator("SELECT 1 FROM pgxc_node WHERE node_type = 'D'");
    if (dataNodes.length > 0) return coordinator(`${create} DISTRIBUTE BY HASH(product_id)`).then(() => [coordinator]);
  }
  const writers: Query[] = [];
  for (const node of sources) writers.push(await connectGaussdb(node, atExit));
  for (const write of writers) await write(create);
  return writers;
}

/** Resolves once every source follows its log. The function that it gives says whether the job still runs. */
async function startJob(file: string, sources: number, atExit: AtExit): Promise<() => boolean> {
  const stateDir = mkdtempSync(join(tmpdir(), 'flinkts-smoke-state-'));
  const env = { SLOT_PREFIX: 'flinkts_smoke', FLINKTS_STATE_DIR: stateDir };
  const options = { env, stderr: 'inherit', reject: false } as const;
  const job = execa(process.execPath, ['bin/flinkts.js', 'sql', '-f', file, '--log-format', 'json'], options);
  atExit(async () => {
    job.kill('SIGTERM');
    await job;
    const reset = await execa(process.execPath, ['bin/flinkts.js', 'reset', file], options);
    if (reset.failed) console.log(`The slots flinkts_smoke_* may still have to be dropped. ${reset.stdout}`);
    rmSync(stateDir, { recursive: true });
  });
  await new Promise<void>((resolve, reject) => {
    let streaming = 0;
    const follow = async (): Promise<void> => {
      for await (const line of job) {
        const { event, msg, remedy } = JSON.parse(line);
        console.log(`  job: ${msg}${remedy ? ` ${remedy}` : ''}`);
        if (event === 'streaming' && ++streaming === sources) resolve();
      }
    };
    follow().then(() => reject(new Error('The job has ended.')), reject);
  });
  return () => job.exitCode === null;
}

async function smokeTest(name: string, atExit: AtExit): Promise<void> {
  const scenario = SCENARIOS.get(name);
  if (!scenario) throw new Error(`Name one of: ${[...SCENARIOS.keys()].join(', ')}.`);
  const { file, sources, toMysql, firstId } = scenario;
  if (!process.env.GAUSSDB_HOST && !process.env.DN1_HOST) {
    await startLocalServers(toMysql ? sources : ['GAUSSDB', ...sources], toMysql, atExit);
  }
  const writers = await prepareSources(sources, atExit);
  const sink = await (toMysql ? connectMysql(atExit) : connectGaussdb('GAUSSDB', atExit));
  await sink(`CREATE TABLE IF NOT EXISTS products_sink (${COLUMNS})${toMysql ? ' CHARACTER SET utf8mb4' : ''}`);

  const ids = [firstId, firstId + 1, firstId + 2];
  const ours = `WHERE product_id IN (${ids})`;
  const writeAll = (sql: string): Promise<unknown[]> => Promise.all(writers.map((write) => write(sql)));
  const taken = [
    ...(await writeAll(`SELECT 1 FROM products ${ours}`)),
    await sink(`SELECT 1 FROM products_sink ${ours}`),
  ];
  if (taken.flat().length > 0) throw new Error(`The test needs the product ids ${ids.join(', ')}, and some are taken.`);
  atExit(() => Promise.all([writeAll(`DELETE FROM products ${ours}`), sink(`DELETE FROM products_sink ${ours}`)]));
  const isRunning = await startJob(file, sources.length, atExit);

  async function check(what: string, prices: readonly string[]): Promise<void> {
    const expected = prices.map((price, index) => `${ids[index]},测试手机,${price}`).join('; ');
    for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(100)) {
      const rows = await sink(`SELECT product_id, product_name, price FROM products_sink ${ours} ORDER BY product_id`);
      if (rows.join('; ') === expected) return console.log(`ok: ${what} has reached the sink`);
      if (!isRunning() || Date.now() > deadline)
        throw new Error(`After ${what} the sink has [${rows.join('; ')}], not [${expected}].`);
    }
  }
  for (const id of ids)
    await writers[id % writers.length](`INSERT INTO products VALUES (${id}, '测试手机', '电子产品', 5999.00, 100)`);
  await check('INSERT', ['5999.00', '5999.00', '5999.00']);
  await writeAll(`UPDATE products SET price = 4999.00 WHERE product_id = ${firstId}`);
  await check('UPDATE', ['4999.00', '5999.00', '5999.00']);
  await writeAll(`DELETE FROM products ${ours}`);
  await check('DELETE', []);
}

const cleanUps: (() => unknown)[] = [];

async function attempt(action: () => unknown): Promise<void> {
  try {
    await action();
  } catch (error) {
    console.log(`FAILED: ${messageOf(error)}`);
    process.exitCode = 1;
  }
}

const interrupted = new Promise((_, reject) => process.once('SIGINT', () => reject(new Error('Interrupted.'))));
await attempt(() => Promise.race([smokeTest(process.argv[2], (action) => cleanUps.unshift(action)), interrupted]));
for (const action of cleanUps) await attempt(action);
if (!process.exitCode) console.log('PASSED');
process.exit();
