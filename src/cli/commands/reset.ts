import { existsSync } from 'node:fs';
import { FatalError, messageOf } from '../../core/errors.ts';
import { Job } from '../../session/jobs/job.ts';
import { findJob, unknownJobError } from '../../session/jobs/job-list.ts';
import type { Script } from '../../session/script.ts';
import { Session } from '../../session/session.ts';
import { readSqlFile, sqlFilePath } from '../../session/sql-file.ts';
import { releaseSources } from '../../session/tables.ts';
import { type CommandContext, type ExitCode, type FileFlags, runCommand } from '../context.ts';

/** The state holds no password, so the slots are found, and logged in to, by planning the job's files again. */
async function planAgain(files: readonly string[], flags: FileFlags, { host }: CommandContext): Promise<Script> {
  try {
    if (files.length === 0) throw new Error('it was not read from a file.');
    const session = await Session.open({ host, pluginModules: flags.plugin, settings: flags.define });
    return await session.plan(session.parse(...files.map((file) => readSqlFile(file, host.cwd))));
  } catch (cause) {
    throw new FatalError(`Cannot find the job's replication slots: ${messageOf(cause)}`, {
      remedy:
        'Run reset with the files and the environment that the job runs with, or add --keep-slots and drop any slots by hand.',
      cause,
    });
  }
}

export function reset(wanted: string, flags: FileFlags & { readonly keepSlots?: boolean }): Promise<ExitCode> {
  return runCommand(flags, 'stdout', async (context) => {
    const { host, stateDir } = context;
    const known = findJob(wanted, stateDir, host);
    const path = sqlFilePath(wanted, host.cwd);
    // A file with no state here may still have a slot, from a run elsewhere or one whose state is gone.
    if (!known && !existsSync(path)) throw unknownJobError(wanted, stateDir, host);
    const files = known?.files ?? [...(flags.init ?? []), path];
    const script = known && flags.keepSlots ? [] : await planAgain(files, flags, context);
    const { name, folder } = known ?? new Job(script, { host, stateDir, defaultName: path, async show() {} });
    const release = folder?.lock(name);
    try {
      if (!flags.keepSlots) await releaseSources(script, host);
      folder?.remove();
    } finally {
      release?.();
    }
    host.log.info('reset', `Reset job ${name}: its next run starts from the beginning.`, { job: name });
    return 0;
  });
}
