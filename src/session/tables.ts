import { randomUUID } from 'node:crypto';
import type { Host } from '../core/host.ts';
import type { JobContext } from '../plugin/context.ts';
import type { SourceStage } from '../runtime/dataflow.ts';
import { stagesFeeding } from '../runtime/stages.ts';
import { insertsOf, queriesOf, type Script } from './script.ts';

/** For a call on a connector that belongs to no running job. */
export function passingContext(host: Host): JobContext {
  return { host, jobId: randomUUID(), signal: new AbortController().signal };
}

export function sourcesOf(script: Script): SourceStage[] {
  const sinks = [...insertsOf(script), ...queriesOf(script)].flatMap(({ dataflow }) => dataflow);
  return stagesFeeding(sinks).filter((stage) => stage.kind === 'source');
}

/** Drops what the script's sources hold on their servers, such as replication slots. */
export async function releaseSources(script: Script, host: Host): Promise<void> {
  for (const { source } of sourcesOf(script)) await source.release?.(passingContext(host));
}
