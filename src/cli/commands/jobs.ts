import { setTimeout as sleep } from 'node:timers/promises';
import { FatalError, messageOf } from '../../core/errors.ts';
import { formatDuration } from '../../core/units.ts';
import { reportError } from '../../session/error-report.ts';
import { type KnownJob, knownJobs, requireJob } from '../../session/jobs/job-list.ts';
import { type CommandContext, type CommonFlags, type ExitCode, onStopSignal, runCommand } from '../context.ts';
import { loadMeasure, plainTable } from '../output/grid.ts';
import { printable } from '../output/terminal.ts';

const STOP_WAIT_MS = 60_000;
const POLL_MS = 50;

export type ListedJob = Pick<
  KnownJob,
  'name' | 'status' | 'pid' | 'rowsRead' | 'rowsWritten' | 'lagMs' | 'lastCheckpointAt' | 'error'
>;

export async function jobTable(jobs: readonly ListedJob[]): Promise<string> {
  if (jobs.length === 0) return 'No jobs.\n';
  const rows = jobs.map((job) => [
    printable(job.name),
    job.status,
    String(job.pid ?? '-'),
    String(job.rowsRead),
    String(job.rowsWritten),
    job.status === 'running' && job.lagMs !== undefined ? formatDuration(job.lagMs) : '-',
    job.lastCheckpointAt === undefined ? '-' : `${formatDuration(Date.now() - job.lastCheckpointAt)} ago`,
  ]);
  const errors = jobs.flatMap(({ name, error }) => (error ? `\n${printable(`${name} failed: ${error}`)}\n` : []));
  const header = ['JOB', 'STATE', 'PID', 'ROWS READ', 'ROWS WRITTEN', 'LAG', 'LAST CHECKPOINT'];
  return plainTable([header, ...rows], await loadMeasure()) + errors.join('');
}

function jobJson({
  name,
  files,
  status,
  pid,
  rowsRead,
  rowsWritten,
  lagMs,
  lastCheckpointAt,
  error,
}: KnownJob): string {
  const lastCheckpoint = lastCheckpointAt && new Date(lastCheckpointAt).toISOString();
  return `${JSON.stringify({ name, file: files.at(-1), state: status, pid, rowsRead, rowsWritten, lagMs, lastCheckpoint, error })}\n`;
}

export function list(flags: CommonFlags & { readonly output: 'table' | 'json' }): Promise<ExitCode> {
  return runCommand(flags, 'stdout', async ({ host, stateDir }) => {
    const jobs = knownJobs(stateDir, host);
    await host.print(flags.output === 'json' ? jobs.map(jobJson).join('') : await jobTable(jobs));
    return 0;
  });
}

export async function stopProcess({ name, pid, folder }: KnownJob, { host }: CommandContext): Promise<void> {
  if (pid === undefined) return host.log.info('stopped', `Job ${name} is not running.`, { job: name });
  try {
    process.kill(pid, 'SIGTERM');
  } catch (cause) {
    const remedy = 'Stop it as the user who started it.';
    if (folder.pid === pid)
      throw new FatalError(`Cannot signal process ${pid}: ${messageOf(cause)}`, { remedy, cause });
  }
  for (const deadline = performance.now() + STOP_WAIT_MS; folder.pid === pid; await sleep(POLL_MS)) {
    if (performance.now() < deadline) continue;
    const remedy = `'kill -9 ${pid}' ends it, and loses nothing: a rerun goes on from the last checkpoint.`;
    throw new FatalError(`Job ${name} has not stopped after ${formatDuration(STOP_WAIT_MS)}.`, { remedy });
  }
  const { status, error = 'its process ended with no word.' } = folder.read() ?? { status: 'finished' };
  if (status === 'stopped' || status === 'finished')
    return host.log.info('stopped', `Stopped job ${name}.`, { job: name });
  throw new FatalError(`Job ${name} failed as it stopped: ${error}`, {
    remedy: 'A rerun goes on from the last checkpoint.',
  });
}

export function stop(job: string, flags: CommonFlags): Promise<ExitCode> {
  return runCommand(flags, 'stdout', async (context) => {
    await stopProcess(requireJob(job, context.stateDir, context.host), context);
    return 0;
  });
}

/** A container's main process. Jobs come by `docker exec`, where `docker stop` would not reach them. */
export function runner(flags: CommonFlags): Promise<ExitCode> {
  return runCommand(flags, 'stdout', async (context) => {
    const { host, stateDir } = context;
    const keepAlive = setInterval(() => {}, 2 ** 30);
    await new Promise<void>((resolve) => {
      onStopSignal(context, resolve, 'stopping every job');
      host.log.info('started', `Waiting for jobs, whose state goes in ${stateDir}`);
    });
    clearInterval(keepAlive);
    const running = knownJobs(stateDir, host).filter(({ pid }) => pid !== undefined);
    const outcomes = await Promise.allSettled(running.map((job) => stopProcess(job, context)));
    for (const outcome of outcomes) if (outcome.status === 'rejected') reportError(host.log, outcome.reason);
    return outcomes.every(({ status }) => status === 'fulfilled') ? 0 : 1;
  });
}
