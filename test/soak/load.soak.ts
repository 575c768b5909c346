/** 30 minutes of load, with flat memory and a flat slot lag. SOAK_SCALE multiplies the time. */
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { scenario } from '../reliability/scenario.ts';

const MINUTES = 30 * Number(process.env.SOAK_SCALE ?? 1);
const PARTS = 6;
const SAMPLES_PER_PART = 30;

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

test('steady load', async () => {
  const settings = "RESET 'execution.checkpointing.interval';";
  const { startLoad, file, source, expectInStep } = await scenario('postgres-cdc', { seed: 107, settings });
  const running = file.start('--metrics-port', '0');
  const { port } = await running.waitFor('metrics');
  await running.waitFor('streaming');
  startLoad(20, 50);
  const metric = async (name) => {
    const lines = (await (await fetch(`http://127.0.0.1:${port}/metrics`)).text()).split('\n');
    return lines.filter((line) => line.startsWith(name)).reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
  };
  const slotLag = async () =>
    Number(
      await source.db.query(
        'SELECT pg_current_wal_lsn() - confirmed_flush_lsn FROM pg_replication_slots WHERE database = current_database()',
      ),
    );

  const parts = [];
  for (let part = 1; part <= PARTS; part++) {
    const [memory, lag] = [[], []];
    for (let sample = 0; sample < SAMPLES_PER_PART; sample++) {
      await sleep(((MINUTES * 60_000) / PARTS / SAMPLES_PER_PART) * (0.5 + Math.random()));
      memory.push((await metric('process_resident_memory_bytes')) / 2 ** 20);
      lag.push((await slotLag()) / 2 ** 20);
    }
    parts.push({ memory: median(memory), lag: median(lag) });
    const figures = `${await metric('flinkts_rows_read_total')} changes, ${median(memory).toFixed(0)} MB resident, slot lag ${median(lag).toFixed(2)} MB`;
    console.log(`minute ${((MINUTES * part) / PARTS).toFixed(0)}: ${figures}`);
  }
  await expectInStep(running);
  // The first part is the warm-up, while the tables fill.
  expect(parts.at(-1).memory).toBeLessThan(1.2 * parts[1].memory);
  expect(parts.at(-1).lag).toBeLessThan(2 * parts[1].lag + 4);
});
