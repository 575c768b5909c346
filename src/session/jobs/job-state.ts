import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { messageOf, UsageError } from '../../core/errors.ts';
import type { Host } from '../../core/host.ts';
import { describeChange, type JobIdentity } from '../../runtime/job-identity.ts';
import type { JobMetrics } from '../../runtime/metrics.ts';
import type { PipelineProgress } from '../../runtime/pipeline.ts';
import { Disk } from '../../state/disk.ts';
import { damagedState } from '../../state/state-errors.ts';
import { StateStore } from '../../state/state-store.ts';
import type { JobFolder, JobRecord } from './job-folder.ts';

/** Part of the stored format. */
interface Checkpoint {
  readonly number: number;
  readonly jobId: string;
  readonly identity: JobIdentity;
  /** The phases before this one have finished. */
  readonly phase: number;
  readonly progress?: PipelineProgress;
}

export interface JobStateOptions {
  readonly name: string;
  readonly files: readonly string[];
  readonly identity: JobIdentity;
  /** Without one the job cannot be resumed, and no other process knows of it. */
  readonly folder: JobFolder | undefined;
  readonly fresh: boolean;
  readonly host: Host;
  readonly metrics: JobMetrics;
}

/** A job's hold on its folder for one run: the lock, the checkpoint that it resumes from, and those that it takes. */
export class JobState {
  readonly store: StateStore<Checkpoint>;
  readonly #options: JobStateOptions;
  readonly #startedAt = Date.now();
  #checkpoint: Checkpoint;
  #release: (() => void) | undefined;
  #lastCheckpointAt: number | undefined;

  private constructor(options: JobStateOptions, release: (() => void) | undefined) {
    this.#options = options;
    this.#release = release;
    this.#checkpoint = { number: 0, jobId: randomUUID(), identity: options.identity, phase: 0 };
    this.store = new StateStore({ folder: options.folder?.path });
  }

  static async open(options: JobStateOptions): Promise<JobState> {
    const { folder, name, fresh } = options;
    const release = folder?.lock(name);
    let state: JobState | undefined;
    try {
      const record = folder?.read();
      if (record && (fresh || record.status === 'finished')) folder?.write({ ...record, storeBytes: undefined });
      if (fresh || record?.status === 'finished') folder?.dropStore();
      folder?.checkStore();
      state = new JobState(options, release);
      state.#restore();
      state.record('running');
      return state;
    } catch (error) {
      await state?.store.close();
      release?.();
      throw error;
    }
  }

  get jobId(): string {
    return this.#checkpoint.jobId;
  }

  /** 0 until the job has taken a checkpoint. */
  get checkpointNumber(): number {
    return this.#checkpoint.number;
  }

  get phase(): number {
    return this.#checkpoint.phase;
  }

  get progress(): PipelineProgress | undefined {
    return this.#checkpoint.progress;
  }

  async save(progress: PipelineProgress | undefined): Promise<void> {
    const { host, metrics } = this.#options;
    const startedAt = performance.now();
    const number = this.#checkpoint.number + 1;
    this.#checkpoint = { ...this.#checkpoint, number, progress };
    await this.store.commit(this.#checkpoint);
    if (!this.store.isDurable) return;
    metrics.checkpoints++;
    this.#lastCheckpointAt = Date.now();
    this.record('running');
    const ms = Math.round(performance.now() - startedAt);
    host.log.info('checkpoint', `Checkpoint ${number} stored in ${ms} ms`, { checkpoint: number, ms });
  }

  /** Drops the phase's state, and notes that a rerun need not repeat it. */
  async finishPhase(): Promise<void> {
    this.store.clear();
    this.#checkpoint = { ...this.#checkpoint, phase: this.phase + 1 };
    await this.save(undefined);
  }

  record(status: JobRecord['status'], error?: unknown): void {
    const { folder, name, files, metrics } = this.#options;
    const hasStore = folder && this.checkpointNumber > 0 && status !== 'finished';
    folder?.write({
      ...{ name, files, status, startedAt: this.#startedAt, lastCheckpointAt: this.#lastCheckpointAt },
      ...{ rowsRead: metrics.rowsRead, rowsWritten: metrics.rowsWritten, lagMs: metrics.lagMs },
      error: error === undefined ? undefined : messageOf(error),
      storeBytes: hasStore ? this.#storeBytes(status, folder) : undefined,
    });
  }

  /** A finished job starts afresh next time, so nothing of it is kept, unless it has a log to show. */
  async close(status: JobRecord['status'], error?: unknown): Promise<void> {
    const { folder } = this.#options;
    try {
      await this.store.close();
      this.record(status, error);
      if (status === 'finished') folder?.dropStore();
      if (status === 'finished' && folder && !existsSync(folder.logFile)) folder.remove();
    } catch (failure) {
      // On a full disk the record cannot be written either, and the job's own error is the one to report.
      if (status !== 'failed') throw failure;
    } finally {
      this.#release?.();
      this.#release = undefined;
    }
  }

  /** After a failed commit the file may be of any size, so the earlier figure stands. */
  #storeBytes(status: JobRecord['status'], folder: JobFolder): number | undefined {
    return status === 'failed' ? folder.read()?.storeBytes : Disk.sizeIn(folder.path);
  }

  #restore(): void {
    const { folder, identity, name } = this.#options;
    const stored = this.store.lastCheckpoint();
    const record = folder?.read();
    if (!stored) {
      if (folder && record?.storeBytes) throw damagedState(folder.path, 'its store holds no checkpoint');
      return;
    }
    const change = describeChange(stored.identity, identity);
    if (change) {
      throw new UsageError(`Job ${name} cannot resume, because it has changed since its last checkpoint: ${change}.`, {
        remedy: 'Undo the change to go on where it stopped, or run with --fresh to discard its state and start over.',
      });
    }
    this.#checkpoint = stored;
    this.#lastCheckpointAt = record?.lastCheckpointAt;
  }
}
