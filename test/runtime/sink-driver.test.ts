import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { ChangeBatch, DELETE, INSERT, ROW_KIND_TEXT, UPDATE_AFTER } from '../../src/core/changes.ts';
import { RecordError, TransientError } from '../../src/core/errors.ts';
import { JobMetrics } from '../../src/runtime/metrics.ts';
import { KEEP_TRYING } from '../../src/runtime/retry.ts';
import { SinkDriver } from '../../src/runtime/sink/sink-driver.ts';

function setUp(sink, { onWrite = async (_rows) => {}, reject = undefined } = {}) {
  const [writes, events, failures] = [[], [], []];
  const record = (event, _message, fields) => events.push({ event, ...fields });
  const open = async () => ({
    async write({ kinds, rows }) {
      await onWrite(rows);
      writes.push(rows.map((row, i) => `${ROW_KIND_TEXT[kinds[i]]}${row}`).join(' '));
    },
    async close() {},
  });
  const driver = new SinkDriver(
    { id: '0', table: 'sink', primaryKey: [0], sink: { changelog: 'upsert', open, ...sink } },
    {
      ...{ host: { log: { info: record, warn: record } }, jobId: 'job', signal: new AbortController().signal, reject },
      ...{
        retryPolicy: { ...KEEP_TRYING, firstDelayMs: 1 },
        metrics: new JobMetrics(),
        fail: (error) => failures.push(error),
      },
    },
  );
  const logged = (name) => events.filter(({ event }) => event === name);
  return { driver, writes, logged, failures };
}

const inserts = (...keys) => ChangeBatch.inserting(keys.map((key) => [key]));

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setImmediate', 'performance'] }));
afterEach(() => void vi.useRealTimers());

test('a flush holds the last change of each key, in the order of those changes', async () => {
  const { driver, writes, logged } = setUp({ flush: { foldByKey: true } });
  const batch = new ChangeBatch();
  for (const [kind, row] of [
    [INSERT, [1, 'a']],
    [INSERT, [2, 'b']],
    [DELETE, [1, 'a']],
    [DELETE, [3, 'c']],
    [UPDATE_AFTER, [1, 'd']],
  ])
    batch.push(kind, row);
  await driver.accept(batch);
  await vi.advanceTimersByTimeAsync(0);
  expect(writes).toEqual(['+I2,b -D3,c +U1,d']);
  expect(logged('flush')).toMatchObject([{ sink: 'sink', rows: 3, upserts: 2, deletes: 1, reason: 'idle' }]);
});

test('a size and an interval that are set are kept to', async () => {
  const { driver, writes, logged } = setUp({ flush: { maxRows: 2, intervalMs: 10_000, foldByKey: false } });
  await driver.accept(inserts(1, 2, 3, 4, 5));
  await vi.advanceTimersByTimeAsync(9800);
  expect(writes).toEqual(['+I1 +I2', '+I3 +I4']);
  await vi.advanceTimersByTimeAsync(200);
  expect(writes.at(-1)).toBe('+I5');
  expect(logged('flush').map(({ reason }) => reason)).toEqual(['size', 'size', 'interval']);
});

test('with both turned off, rows wait for a checkpoint', async () => {
  const { driver, writes, logged } = setUp({ flush: { maxRows: 0, intervalMs: 0, foldByKey: false } });
  await driver.accept(inserts(1, 2));
  await vi.advanceTimersByTimeAsync(3_600_000);
  expect(writes).toEqual([]);
  await driver.prepare(false);
  expect(logged('flush')).toMatchObject([{ rows: 2, reason: 'checkpoint' }]);
});

test('the next batch fills while one is in flight, and a full buffer holds the caller back', async () => {
  const onWrite = () => new Promise((resolve) => setTimeout(resolve, 100));
  const { driver, writes } = setUp({ flush: { maxRows: 3, foldByKey: false } }, { onWrite });
  await driver.accept(inserts(1));
  await vi.advanceTimersByTimeAsync(1);
  await driver.accept(inserts(2));
  await driver.accept(inserts(3));
  const accepted = vi.fn();
  void driver.accept(inserts(4, 5)).then(accepted);
  await vi.advanceTimersByTimeAsync(50);
  expect(accepted).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(400);
  expect(writes).toEqual(['+I1', '+I2 +I3 +I4', '+I5']);
});

test('at a high rate the log has about a line a second, and its counts add up', async () => {
  const { driver, logged } = setUp({ flush: { foldByKey: false } });
  for (let key = 0; key < 1000; key++) {
    await driver.accept(inserts(key));
    await vi.advanceTimersByTimeAsync(10);
  }
  await driver.flush('end');
  expect(logged('flush').length).toBeLessThanOrEqual(20 + 11);
  expect(logged('flush').reduce((sum, { rows }) => sum + rows, 0)).toBe(1000);
});

test('an outage is retried up to the bound, and is never taken for a bad row', async () => {
  vi.useRealTimers();
  const reject = vi.fn();
  const onWrite = () => Promise.reject(new TransientError('The server is away.'));
  const { driver, logged, failures } = setUp({ flush: { foldByKey: false }, maxRetries: 2 }, { onWrite, reject });
  await driver.accept(inserts(1, 2));
  await expect(driver.flush('end')).rejects.toThrow('Sink sink gave up after 3 attempts. The server is away.');
  expect([logged('retry').length, failures.length, reject.mock.calls.length]).toEqual([2, 1, 0]);
});

test('refused rows are singled out, and the rest of their batch is written in order', async () => {
  const rejected = [];
  const onWrite = async (rows) => {
    if (rows.some(([key]) => key % 4 === 0)) throw new RecordError('No multiples of four.');
  };
  const { driver, writes } = setUp(
    { flush: { foldByKey: true } },
    { onWrite, reject: (_, row) => rejected.push(row[0]) },
  );
  await driver.accept(inserts(1, 2, 3, 4, 5, 6, 7, 8, 9));
  await driver.flush('end');
  expect([writes.join(' '), rejected]).toEqual(['+I1 +I2 +I3 +I5 +I6 +I7 +I9', [4, 8]]);
});
