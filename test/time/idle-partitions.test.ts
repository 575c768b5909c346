import { expect, test } from 'vitest';
import { ChangeBatch, INSERT } from '../../src/core/changes.ts';
import { silentLogger } from '../../src/core/logger.ts';
import type { Emission, OperatorContext } from '../../src/operators/operator.ts';
import { WatermarkAssigner } from '../../src/operators/time/watermark-assigner.ts';
import { StateStore } from '../../src/state/state-store.ts';
import { Types } from '../../src/types/sql-type.ts';

/** A table of two partitions, of which the second is empty. */
function twoPartitions(idleTimeoutMs: number) {
  const warnings: string[] = [];
  let now = 0;
  const context = {
    state: new StateStore({}).stateOf('watermarks'),
    log: { ...silentLogger, warn: (_: string, message: string) => void warnings.push(message) },
    now: () => now,
  } as OperatorContext;
  const assigner = new WatermarkAssigner(
    {
      table: 'clicks',
      columns: [{ name: 'ts', type: Types.timestamp(3) }],
      timeColumn: 0,
      watermarkOf: ([time]) => time,
      idleTimeoutMs,
      isPeriodic: true,
      isPrompt: false,
    },
    context,
  );
  assigner.onSplits(['partition 0', 'partition 1']);
  /** Gives the watermarks that follow a row of the first partition. */
  function send(clock: number, time: number) {
    now = clock;
    const batch = new ChangeBatch({ table: 'clicks', split: 'partition 0' });
    batch.push(INSERT, [time]);
    const emitted = [assigner.onBatch(batch), assigner.onClock(now)] as Iterable<Emission>[];
    return emitted.flatMap((emissions) => [...emissions]).filter((emission) => typeof emission === 'number');
  }
  return { send, warnings };
}

test('with no idle timeout, an empty partition holds the watermark back and is named once', () => {
  const { send, warnings } = twoPartitions(0);
  expect([send(100, 1000), warnings.length]).toEqual([[], 0]);
  expect([send(6000, 2000), send(12_000, 3000)]).toEqual([[], []]);
  expect(warnings).toEqual([expect.stringMatching(/clicks is held back by partition 1.*source\.idle-timeout/)]);
});

test('after the idle timeout, the watermark goes on without it', () => {
  const { send, warnings } = twoPartitions(500);
  expect([send(100, 1000), send(6000, 2000), warnings]).toEqual([[], [2000], []]);
});
