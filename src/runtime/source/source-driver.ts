import { setImmediate as nextTurn } from 'node:timers/promises';
import { messageOf, type RecordError, TransientError } from '../../core/errors.ts';
import type { Host } from '../../core/host.ts';
import type { Json } from '../../core/json.ts';
import type { SourceContext, SourceEvent, SourceReader } from '../../plugin/source.ts';
import type { SourceStage } from '../dataflow.ts';
import type { JobMetrics } from '../metrics.ts';
import { closeQuietly } from '../reconnecting.ts';
import { Retries, type RetryPolicy } from '../retry.ts';
import { SourceLog } from './source-log.ts';

/** What a checkpoint holds of a group of sources. */
export interface SourceState {
  readonly position?: Json;
  readonly hasEnded: boolean;
}

export interface SourceEnvironment {
  readonly host: Host;
  readonly jobId: string;
  readonly signal: AbortSignal;
  readonly retryPolicy: RetryPolicy;
  readonly metrics: JobMetrics;
  readonly untilCaughtUp: boolean;
  reject(error: RecordError, table: string, position: string, record: string): void;
  setSplits(stage: SourceStage, splits: readonly string[]): void;
  /** `announce` writes the line in the log. */
  streaming(source: SourceDriver, announce: () => void): void;
}

/** Takes an event through the job. Resolves to false when the job wants no more. */
export type Delivery = (event: SourceEvent) => Promise<boolean>;

/** Sources of one connector that name the same group key share a reader. */
export function groupSources(stages: readonly SourceStage[]): SourceStage[][] {
  const groups = new Map<unknown, SourceStage[]>();
  for (const stage of stages) {
    const key = stage.source.groupKey === undefined ? stage : `${stage.connector}\n${stage.source.groupKey}`;
    groups.set(key, [...(groups.get(key) ?? []), stage]);
  }
  return [...groups.values()];
}

/** Reads one group of sources, and after an outage reads on from the last event. Other sources never notice. */
export class SourceDriver {
  readonly stages: readonly SourceStage[];
  /** The job sets it in the same turn in which an event's rows reach the operators. */
  state: SourceState;
  readonly #name: string;
  readonly #environment: SourceEnvironment;
  readonly #log: SourceLog;
  #reader: SourceReader | undefined;
  #attempt = new AbortController();
  #confirmed: Json | undefined;
  #isWaiting = false;

  constructor(stages: readonly SourceStage[], environment: SourceEnvironment, restored?: SourceState) {
    const names = [...new Set(stages.map(({ table }) => table))];
    this.stages = stages;
    this.state = restored ?? { hasEnded: false };
    this.#name = names.length > 3 ? `${names[0]} and ${names.length - 1} more` : names.join(', ');
    this.#environment = environment;
    this.#log = new SourceLog(environment.host.log, this.#name, environment.metrics.source(stages[0].table));
  }

  get isBounded(): boolean {
    return this.stages.every(({ source }) => source.bounded);
  }

  async open(): Promise<SourceReader> {
    const group = this.stages.map(({ source }) => source);
    const reader = await group[0].open(this.#context(), group);
    this.#reader = reader;
    if (this.#environment.signal.aborted) await this.close();
    return reader;
  }

  /** Resolves once the reader has ended or `deliver` has declined. */
  async pump(deliver: Delivery): Promise<void> {
    const { host, signal, retryPolicy, metrics } = this.#environment;
    const retries = new Retries(
      `Source ${this.#name}`,
      { log: host.log, retryPolicy, signal, metrics },
      this.stages[0].source,
    );
    for (;;) {
      try {
        return await this.#read(this.#reader ?? (await this.open()), deliver, retries);
      } catch (error) {
        if (signal.aborted) return;
        this.#isWaiting = false;
        if (error instanceof TransientError) await this.#closeReader();
        await retries.failed(error);
      }
    }
  }

  /** A confirmation that is lost to an outage is made up for by the next. */
  async confirm(): Promise<void> {
    const { position } = this.state;
    if (position === undefined || position === this.#confirmed || !this.#reader) return;
    try {
      await this.#reader.confirm?.(position);
      this.#confirmed = position;
    } catch (error) {
      if (!(error instanceof TransientError)) throw error;
      const message = `${this.#name} could not confirm its position, and will at the next checkpoint: ${messageOf(error)}`;
      this.#environment.host.log.warn('confirm', message, { source: this.#name });
    }
  }

  noteSilence(): void {
    if (this.#isWaiting) this.#log.noteSilence(this.#reader?.waitingFor ?? 'new rows');
  }

  async close(): Promise<void> {
    this.#isWaiting = false;
    await this.#closeReader();
  }

  async #closeReader(): Promise<void> {
    const reader = this.#reader;
    this.#attempt.abort();
    [this.#reader, this.#confirmed] = [undefined, undefined];
    await closeQuietly(reader);
  }

  async #read(reader: SourceReader, deliver: Delivery, retries: Retries): Promise<void> {
    const { metrics } = this.#environment;
    this.#isWaiting = true;
    for await (const event of reader.read()) {
      this.#isWaiting = false;
      retries.succeeded(event.batches.some((batch) => batch?.size));
      if (!(await deliver(event))) return;
      for (const [index, { table }] of this.stages.entries()) {
        const rows = event.batches[index]?.size ?? 0;
        const source = metrics.source(table);
        source.rows += rows;
        source.lagMs = event.lagMs;
        if (rows > 0) this.#log.sawRows();
      }
      // A source that never waits would starve timers, signals and the sinks' sockets.
      await nextTurn();
      this.#isWaiting = true;
    }
    this.#isWaiting = false;
    this.#log.endProgress();
  }

  #context(): SourceContext {
    const { host, jobId, untilCaughtUp, reject, setSplits, streaming } = this.#environment;
    this.#attempt = new AbortController();
    return {
      host,
      jobId,
      untilCaughtUp,
      signal: this.#attempt.signal,
      position: this.state.position,
      reject: (error, { position, text }) => reject(error, this.#name, position, text),
      setSplits: (splits) => {
        for (const stage of this.stages) setSplits(stage, splits);
      },
      progress: (table, rows, total, what = 'snapshot') => this.#log.progress({ what, table, rows, total }),
      streaming: (from) => {
        this.#log.endProgress();
        const source = this.#name;
        streaming(this, () => host.log.info('streaming', `Streaming ${source} from ${from}`, { source, from }));
      },
    };
  }
}
