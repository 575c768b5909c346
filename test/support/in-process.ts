/** Runs SQL through a session in the test's own process, which is much quicker than the command line. */
import { processHost } from '../../src/cli/process-host.ts';
import type { Plugin } from '../../src/plugin/registry.ts';
import { Job } from '../../src/session/jobs/job.ts';
import { Session, type SessionOptions } from '../../src/session/session.ts';

export interface InProcessOptions extends Omit<SessionOptions, 'host'> {
  readonly env?: Record<string, string>;
  /** The name of the job file. */
  readonly file?: string;
  readonly plugins?: readonly Plugin[];
  /** With one, the job keeps checkpoints there and resumes from them. */
  readonly stateDir?: string;
  readonly untilCaughtUp?: boolean;
}

export async function planSql(
  sql: string,
  { env = {}, file = 'job.sql', plugins = [], ...options }: InProcessOptions = {},
) {
  const printed: string[] = [];
  const log: { level: string; event: string; message: string }[] = [];
  const at = (level: string) => (event: string, message: string) => void log.push({ level, event, message });
  const logger = { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
  const host = { ...processHost(logger, async (lines) => void printed.push(...lines.split('\n').slice(0, -1))), env };
  const session = new Session({ host, ...options });
  for (const plugin of plugins) session.plugins.add(plugin);
  const script = await session.plan(session.parse({ name: file, text: sql }));
  return { host, script, printed, log, shown: script.flatMap(({ before, after }) => [...before, ...after]) };
}

export async function runSql(sql: string, options: InProcessOptions = {}) {
  const { stateDir, untilCaughtUp } = options;
  const { host, script, printed, log } = await planSql(sql, options);
  const kept = { defaultName: stateDir && 'test', stateDir: stateDir ?? '' };
  const end = await new Job(script, { host, ...kept, untilCaughtUp, show: async () => {} }).run();
  return { end, printed, log };
}
