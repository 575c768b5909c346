import { existsSync, statSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { UsageError } from '../../core/errors.ts';
import { requireJob } from '../../session/jobs/job-list.ts';
import { type CommandContext, type CommonFlags, type ExitCode, runCommand } from '../context.ts';
import { rotatedNames } from '../detach/log-file.ts';

const POLL_MS = 200;

/** Prints from where the last call left off. */
async function printRest(
  file: FileHandle,
  decoder: InstanceType<typeof TextDecoder>,
  { host, terminal }: CommandContext,
): Promise<void> {
  while (!terminal.closed.aborted) {
    const { buffer, bytesRead } = await file.read();
    if (bytesRead === 0) return;
    await host.print(decoder.decode(buffer.subarray(0, bytesRead), { stream: true }));
  }
}

async function printFile(path: string, context: CommandContext, mayGrow: () => boolean): Promise<void> {
  const file = await open(path);
  const decoder = new TextDecoder();
  const { ino } = await file.stat();
  try {
    for (let isLast = false; !isLast; ) {
      isLast = !mayGrow() || statSync(path, { throwIfNoEntry: false })?.ino !== ino;
      await printRest(file, decoder, context);
      if (!isLast) await sleep(POLL_MS);
    }
  } finally {
    await file.close();
  }
}

export function logs(wanted: string, flags: CommonFlags & { readonly follow?: boolean }): Promise<ExitCode> {
  return runCommand(flags, 'stdout', async (context) => {
    const { folder, name } = requireJob(wanted, context.stateDir, context.host);
    const { logFile } = folder;
    if (!existsSync(logFile)) {
      throw new UsageError(`Job ${name} has no log file.`, {
        remedy: 'Only a job started with --detach has one; any other logs to its own stdout.',
      });
    }
    const mayGrow = (): boolean =>
      flags.follow === true && folder.pid !== undefined && !context.terminal.closed.aborted;
    for (const older of rotatedNames(logFile).reverse().filter(existsSync))
      await printFile(older, context, () => false);
    // While it is followed, the end of one file means that the log was rotated.
    do {
      if (existsSync(logFile)) await printFile(logFile, context, mayGrow);
    } while (mayGrow());
    return 0;
  });
}
