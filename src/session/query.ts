import { randomUUID } from 'node:crypto';
import type { ChangeBatch } from '../core/changes.ts';
import { JobMetrics } from '../runtime/metrics.ts';
import { Pipeline, type PipelineEnd, type PipelineOptions } from '../runtime/pipeline.ts';
import { StateStore } from '../state/state-store.ts';
import { pipelineSettings } from './pipeline-settings.ts';
import type { PlannedInserts, PlannedQuery } from './script.ts';

type RunOptions = Pick<PipelineOptions, 'host' | 'stop'> &
  Partial<Pick<PipelineOptions, 'untilCaughtUp' | 'retryPolicy' | 'onStarted'>>;

/** Runs a dataflow that keeps no checkpoint, and so starts from the beginning each time. */
export async function runUnrecorded(planned: PlannedInserts, options: RunOptions): Promise<PipelineEnd> {
  const store = new StateStore();
  try {
    return await new Pipeline(planned.dataflow, {
      ...pipelineSettings(planned),
      ...options,
      ...{ store, name: 'query', jobId: randomUUID(), metrics: new JobMetrics(), restored: undefined },
      untilCaughtUp: options.untilCaughtUp ?? false,
      save: () => store.commit(undefined),
    }).run();
  } finally {
    await store.close();
  }
}

export function runQuery(
  query: PlannedQuery,
  options: RunOptions & { consume(batch: ChangeBatch): Promise<void> },
): Promise<PipelineEnd> {
  query.consume = options.consume;
  return runUnrecorded(query, options);
}
