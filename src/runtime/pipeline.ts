import { setMaxListeners } from 'node:events';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { FatalError, located, RecordError } from '../core/errors.ts';
import type { Host } from '../core/host.ts';
import { formatDuration } from '../core/units.ts';
import type { SourceEvent } from '../plugin/source.ts';
import type { StateStore } from '../state/state-store.ts';
import type { TimeZone } from '../types/time-zone.ts';
import type { Dataflow, SourceStage, Stage } from './dataflow.ts';
import { Graph } from './graph.ts';
import type { JobMetrics } from './metrics.ts';
import { reach } from './moments.ts';
import { OperatorServices } from './operator-services.ts';
import type { RetryPolicy } from './retry.ts';
import type { DeadLetterTable } from './sink/dead-letters.ts';
import { type PreparedSinks, SinkSet } from './sink/sink-set.ts';
import { InputJournal, needsJournal, type StoredInput } from './source/input-journal.ts';
import { groupSources, SourceDriver, type SourceEnvironment, type SourceState } from './source/source-driver.ts';
import { sinksRightAfter, stagesFeeding } from './stages.ts';
import { Turns } from './turns.ts';

/** What a checkpoint holds of a pipeline, beside its operators' state. */
export interface PipelineProgress {
  readonly sources: readonly SourceState[];
  readonly sinks: PreparedSinks;
  /** How many inputs of its journal this covers, if it keeps one. */
  readonly journaled?: number;
}

export interface PipelineOptions {
  /** Tells it from the job's other pipelines. */
  readonly name: string;
  readonly host: Host;
  readonly jobId: string;
  readonly metrics: JobMetrics;
  readonly store: StateStore;
  readonly restored: PipelineProgress | undefined;
  /** Commits the store together with `progress`. */
  save(progress: PipelineProgress): Promise<void>;
  readonly checkpointIntervalMs: number;
  readonly retryPolicy: RetryPolicy;
  readonly deadLetterTable?: DeadLetterTable;
  readonly timeZone: TimeZone;
  readonly untilCaughtUp: boolean;
  /** Asks for a last checkpoint and an end. */
  readonly stop: AbortSignal;
  /** Every source and sink is open. */
  onStarted?(): void;
  /** Every unbounded source follows live changes, and every other has given something. */
  onUnderWay?(): void;
}

export type PipelineEnd = 'ended' | 'caught-up' | 'stopped';

const CLOCK_MS = 50;
const SILENCE_CHECK_MS = 1000;
const STOP_GRACE_MS = 30_000;
const CLOSE_GRACE_MS = 5000;

/** Runs one dataflow. A checkpoint flushes the sinks, commits state and positions together, and then confirms. */
export class Pipeline {
  readonly #options: PipelineOptions;
  readonly #turns = new Turns();
  /** Its reason is the error that ended the run, if one did. */
  readonly #abort = new AbortController();
  readonly #sinks: SinkSet;
  readonly #services: OperatorServices;
  readonly #stages: readonly Stage[];
  readonly #graph: Graph;
  readonly #journal: InputJournal | undefined;
  readonly #sources: readonly SourceDriver[];
  readonly #timers: NodeJS.Timeout[] = [];
  readonly #notUnderWay: Set<SourceDriver>;
  #hasMoved = false;
  #isEnding = false;
  #yieldedAt = Date.now();

  constructor(dataflow: Dataflow, options: PipelineOptions) {
    const { host, jobId, metrics, retryPolicy, store, restored } = options;
    const { signal } = this.#abort;
    setMaxListeners(0, signal);
    const file = needsJournal(dataflow) ? store.openJournal<StoredInput>() : undefined;
    const journal = file && new InputJournal(file, `${jobId}/${options.name}`, restored?.journaled);
    const environment = {
      host,
      jobId,
      signal,
      retryPolicy,
      metrics,
      beforeWrite: journal && (() => journal.sync()),
      fail: (error: unknown) => this.#abort.abort(error),
    };
    const stages = stagesFeeding(dataflow);
    this.#options = options;
    this.#stages = stages;
    this.#journal = journal;
    this.#sinks = new SinkSet({
      ...options,
      deadLetterTable: options.deadLetterTable,
      environment,
      restored: restored?.sinks ?? {},
    });
    this.#services = new OperatorServices(environment, this.#sinks.deadLetters);
    this.#graph = new Graph(stages, {
      operator: (stage) =>
        stage.create({
          ...this.#services.contextOf(stage, store.stateOf(String(stages.indexOf(stage)))),
          sinksAreBusy: this.#sinks.busyTest(sinksRightAfter(stage, stages)),
        }),
      sink: (stage) => this.#sinks.add(String(stages.indexOf(stage)), stage),
      betweenBatches: () => this.#betweenBatches(),
    });
    this.#sources = groupSources(stages.filter((stage) => stage.kind === 'source')).map(
      (group, index) => new SourceDriver(group, this.#sourceEnvironment(), restored?.sources[index]),
    );
    this.#notUnderWay = new Set(this.#sources.filter(({ state }) => !state.hasEnded));
  }

  async run(): Promise<PipelineEnd> {
    const { stop } = this.#options;
    const failed = whenAborted(this.#abort.signal).then(() => Promise.reject(this.#abort.signal.reason));
    const stopped = whenAborted(stop, this.#abort.signal).then(() => this.#limitStop());
    try {
      await Promise.race([this.#open(), stopped, failed]);
      if (stop.aborted) return 'stopped';
      this.#options.onStarted?.();
      this.#startTimers();
      await Promise.race([Promise.all(this.#sources.map((source) => this.#pump(source))), stopped, failed]);
      this.#isEnding = true;
      await Promise.race([this.#inTurn(() => this.#checkpoint(true)), failed]);
      return this.#hasEnded ? 'ended' : stop.aborted ? 'stopped' : 'caught-up';
    } finally {
      await this.#close();
    }
  }

  get #hasEnded(): boolean {
    return this.#sources.every(({ state }) => state.hasEnded);
  }

  /** Sinks go first, so that a job that cannot write leaves no replication slot behind. */
  async #open(): Promise<void> {
    await Promise.all([this.#sinks.open(), this.#services.open()]);
    if (this.#options.restored) await this.#inTurn(() => this.#sinks.finishRestored(() => this.#save()));
    const ended = this.#sources.filter(({ state }) => state.hasEnded);
    for (const stage of ended.flatMap(({ stages }) => stages)) this.#graph.restoreEnd(stage);
    if (this.#options.restored) await this.#inTurn(() => this.#replay());
    const open = async (source: SourceDriver): Promise<void> => {
      await source.open().catch((error) => Promise.reject(located(error, source.stages[0].span)));
    };
    await Promise.all(this.#sources.filter((source) => !ended.includes(source)).map(open));
  }

  async #replay(): Promise<void> {
    for (const { source, event, splits, rejections } of this.#journal?.replay() ?? []) {
      for (const [stage, names] of splits) this.#graph.setSplits(this.#stages[stage] as SourceStage, names);
      for (const [message, ...rest] of rejections) this.#sinks.deadLetters?.add(new RecordError(message), ...rest);
      await this.#deliver(this.#sources[source], event);
    }
    if (this.#hasMoved) await this.#checkpoint(false);
    this.#journal?.restart();
  }

  #sourceEnvironment(): SourceEnvironment {
    const { host, jobId, metrics, retryPolicy, untilCaughtUp } = this.#options;
    return {
      ...{ host, jobId, metrics, retryPolicy, untilCaughtUp, signal: this.#abort.signal },
      reject: (error, table, position, record) => {
        if (!this.#sinks.deadLetters) throw error;
        this.#sinks.deadLetters.add(error, table, position, record);
        this.#journal?.noteRejection([error.message, table, position, record]);
      },
      setSplits: (stage, splits) =>
        this.#later(async () => {
          this.#journal?.noteSplits(this.#stages.indexOf(stage), splits);
          this.#graph.setSplits(stage, splits);
        }),
      // With a checkpoint first, whoever sees the line knows that the snapshot is in the sinks and will not be repeated.
      streaming: (source, announce) => {
        reach('streaming');
        this.#later(async () => {
          await this.#checkpoint(false);
          announce();
          this.#noteUnderWay(source);
        }, true);
      },
    };
  }

  async #pump(source: SourceDriver): Promise<void> {
    if (source.state.hasEnded) return;
    const isWanted = (): boolean => source.stages.some((stage) => this.#graph.isWanted(stage));
    const deliver = (event: SourceEvent): Promise<boolean> =>
      this.#inTurn(async () => {
        if (this.#isEnding) return false;
        this.#journal?.record(this.#sources.indexOf(source), event);
        await this.#deliver(source, event);
        return !this.#isEnding && isWanted();
      });
    await source.pump(deliver);
    await this.#inTurn(async () => {
      // An unbounded source that has caught up has not ended: its windows stay open for the next run.
      if (this.#isEnding || (this.#options.untilCaughtUp && !source.isBounded && isWanted())) return;
      for (const stage of source.stages) await this.#graph.end(stage);
      source.state = { ...source.state, hasEnded: true };
      this.#noteUnderWay(source);
      this.#hasMoved = true;
    });
  }

  async #deliver(source: SourceDriver, { batches, position }: SourceEvent): Promise<void> {
    const hasRows = batches.some((batch) => batch?.size);
    // Such a position may be "the latest" as of now, which a rerun could not find again.
    const isStartingPoint = source.state.position === undefined && !source.isBounded && !hasRows;
    for (const [index, stage] of source.stages.entries()) {
      const batch = batches[index];
      if (batch) await this.#graph.push(stage, batch);
    }
    source.state = { position, hasEnded: false };
    this.#hasMoved = true;
    if (hasRows) reach('rows-read');
    if (source.isBounded) this.#noteUnderWay(source);
    await this.#sinks.passDeadLetters();
    if (isStartingPoint || this.#journal?.isFull) await this.#checkpoint(false);
    else if (this.#options.store.hasSpilled)
      await (this.#options.store.isDurable ? this.#checkpoint(false) : this.#save());
  }

  #noteUnderWay(source: SourceDriver): void {
    if (this.#notUnderWay.delete(source) && this.#notUnderWay.size === 0) this.#options.onUnderWay?.();
  }

  async #checkpoint(isLast: boolean): Promise<void> {
    const { store } = this.#options;
    await this.#graph.beforeCheckpoint();
    const preparedBefore = JSON.stringify(this.#sinks.prepared);
    await this.#sinks.prepare(isLast, (stage) => this.#graph.watermarkInto(stage as Stage));
    reach('sinks-flushed');
    const hasNews = this.#hasMoved || store.hasChanges || JSON.stringify(this.#sinks.prepared) !== preparedBefore;
    await this.#sinks.commit(isLast, async () => {
      // The state of a pipeline that has ended is about to be dropped, so it is stored only for a sink that needs it.
      if (this.#sinks.awaitsCommit ? hasNews || isLast : hasNews && !this.#hasEnded) await this.#save();
    });
    // Rows that went out exactly once leave the state now, since a sink's receipt may expire before the next run.
    if (isLast && !this.#hasEnded && this.#sinks.awaitsCommit && store.hasChanges) await this.#save();
    this.#hasMoved = false;
    this.#options.metrics.durableAt = Date.now();
    await Promise.all(this.#sources.map((source) => source.confirm()));
  }

  async #save(): Promise<void> {
    this.#abort.signal.throwIfAborted();
    const sources = this.#sources.map(({ state }) => state);
    await this.#options.save({ sources, sinks: this.#sinks.prepared, journaled: this.#journal?.taken });
    reach('state-committed');
    this.#journal?.restart();
  }

  /** After a turn has failed, the state is half way through a batch, and no other turn may see it. */
  #inTurn<T>(task: () => Promise<T>): Promise<T> {
    return this.#turns.take(async () => {
      this.#abort.signal.throwIfAborted();
      this.#options.store.now = Date.now();
      try {
        return await task();
      } catch (error) {
        this.#abort.abort(error);
        throw error;
      }
    });
  }

  /** For a turn that nobody waits for; its failure ends the run. */
  #later(task: () => Promise<void>, evenWhenEnding = false): void {
    this.#inTurn(async () => (this.#isEnding && !evenWhenEnding ? undefined : task())).catch(() => {});
  }

  /** The pause is counted from the end of each turn, so that slow turns never queue up. */
  #repeat(pauseMs: number, task: () => Promise<void>): void {
    const timer = setTimeout(() => this.#later(() => task().then(() => void timer.refresh())), pauseMs);
    this.#timers.push(timer);
  }

  #startTimers(): void {
    this.#repeat(this.#options.checkpointIntervalMs, () => this.#checkpoint(false));
    if (this.#graph.usesClock) this.#repeat(CLOCK_MS, () => this.#graph.tick(Date.now()));
    this.#repeat(SILENCE_CHECK_MS, async () => {
      for (const source of this.#sources) source.noteSilence();
      await this.#sinks.passDeadLetters();
    });
  }

  #betweenBatches(): Promise<void> | undefined {
    this.#abort.signal.throwIfAborted();
    this.#options.store.relieve();
    // One turn can emit for minutes, as a large sort does, and signals and sockets must be served meanwhile.
    if (Date.now() - this.#yieldedAt < CLOCK_MS) return undefined;
    this.#yieldedAt = Date.now();
    return nextTurn();
  }

  #limitStop(): void {
    if (this.#abort.signal.aborted) return;
    const error = new FatalError(
      `The job was asked to stop, but could not flush its sinks within ${formatDuration(STOP_GRACE_MS)}.`,
      {
        remedy: 'Nothing is lost: a rerun goes on from the last checkpoint.',
      },
    );
    this.#timers.push(setTimeout(() => this.#abort.abort(error), STOP_GRACE_MS));
  }

  async #close(): Promise<void> {
    this.#isEnding = true;
    this.#abort.abort(new FatalError('The job has ended.'));
    const closing = [...this.#sources, this.#sinks, this.#services].map((part) => part.close());
    const grace = new AbortController();
    const gaveUp = sleep(CLOSE_GRACE_MS, undefined, grace).catch(() => {});
    await Promise.race([Promise.allSettled([...closing, this.#turns.take(async () => {})]), gaveUp]);
    grace.abort();
    await this.#journal?.close(this.#abort.signal.reason instanceof RecordError);
    for (const timer of this.#timers) clearTimeout(timer);
  }
}

/** Stops listening, and never resolves, once `until` aborts. */
function whenAborted(signal: AbortSignal, until?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener('abort', () => resolve(), { once: true, signal: until });
  });
}
