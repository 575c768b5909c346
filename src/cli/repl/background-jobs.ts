import { messageOf } from '../../core/errors.ts';
import type { Logger } from '../../core/logger.ts';
import { reportError } from '../../session/error-report.ts';
import { Job } from '../../session/jobs/job.ts';
import { knownJobs, requireJob } from '../../session/jobs/job-list.ts';
import type { Script } from '../../session/script.ts';
import { type ListedJob, stopProcess } from '../commands/jobs.ts';
import type { CommandContext } from '../context.ts';

interface Entry {
  readonly name: string;
  readonly job: Job;
  status: ListedJob['status'];
  error?: string;
  done: Promise<void>;
}

/** A line for each flush and checkpoint would bury the prompt, so they count as debug lines here. */
export function quietened(log: Logger): Logger {
  const routine = ['flush', 'checkpoint', 'waiting', 'snapshot', 'backlog', 'plugin'];
  return { ...log, info: (event, ...rest) => log[routine.includes(event) ? 'debug' : 'info'](event, ...rest) };
}

/** The INSERTs that were started at the prompt. One with a `pipeline.name` is checkpointed like a job file. */
export class BackgroundJobs {
  readonly #context: CommandContext;
  readonly #flags: { readonly fresh?: boolean; readonly verbose?: boolean };
  readonly #entries: Entry[] = [];

  constructor(context: CommandContext, flags: { readonly fresh?: boolean; readonly verbose?: boolean }) {
    this.#context = context;
    this.#flags = flags;
  }

  /** Resolves once the job has started or failed; with `waits`, once it has ended. `cancel` stops it meanwhile. */
  async start(script: Script, waits: boolean, cancel: AbortSignal): Promise<void> {
    const { host, stateDir } = this.#context;
    let onStarted = (): void => {};
    const started = new Promise<void>((resolve) => (onStarted = resolve));
    const label = `job-${this.#entries.length + 1}`;
    const job = new Job(script, { host, stateDir, label, onStarted, fresh: this.#flags.fresh, async show() {} });
    const entry: Entry = { name: job.name, job, status: 'running', done: Promise.resolve() };
    entry.done = job.run().then(
      (end) => {
        entry.status = end === 'ended' ? 'finished' : 'stopped';
      },
      (error: unknown) => {
        [entry.status, entry.error] = ['failed', messageOf(error)];
        reportError(host.log, error, this.#flags.verbose);
      },
    );
    this.#entries.push(entry);
    const stop = (): void => job.stop();
    cancel.addEventListener('abort', stop);
    await (waits ? entry.done : Promise.race([started, entry.done]));
    cancel.removeEventListener('abort', stop);
  }

  /** This prompt's jobs, and then the others of this machine. */
  list(): ListedJob[] {
    const { host, stateDir } = this.#context;
    const own = this.#entries.map(({ name, status, error, job: { metrics } }) => ({
      ...{ name, status, error, pid: status === 'running' ? host.pid : undefined },
      ...{
        rowsRead: metrics.rowsRead,
        rowsWritten: metrics.rowsWritten,
        lagMs: metrics.lagMs,
        lastCheckpointAt: metrics.durableAt,
      },
    }));
    return [...own, ...knownJobs(stateDir, host).filter((other) => !own.some(({ name }) => name === other.name))];
  }

  async stop(name: string): Promise<void> {
    const { host, stateDir } = this.#context;
    const entries = this.#entries.filter((entry) => entry.name === name);
    if (entries.length === 0) await stopProcess(requireJob(name, stateDir, host), this.#context);
    else await this.#stop(entries);
  }

  /** Resolves to whether every job that was still running has flushed. */
  stopAll(): Promise<boolean> {
    return this.#stop(this.#entries.filter(({ status }) => status === 'running'));
  }

  async #stop(entries: readonly Entry[]): Promise<boolean> {
    for (const { job } of entries) job.stop();
    await Promise.all(entries.map(({ done }) => done));
    return entries.every(({ status }) => status !== 'failed');
  }
}
