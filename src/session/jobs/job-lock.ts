import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Host } from '../../core/host.ts';

const LOCK_FILE = /^lock\.(\d+)\.(\w+)$/;
const UNKNOWN = 'unknown';

/** Tells a process from a later one with the same pid, which is the rule in a restarted container. Linux only. */
function birthOf(pid: number): string {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, 'latin1')
      .replace(/^.*\) /s, '')
      .split(' ');
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').slice(0, 8);
    return fields[0] === 'Z' ? 'dead' : `${boot}${fields[19]}`;
  } catch {
    return UNKNOWN;
  }
}

function lockFiles(folder: string, host: Host): { file: string; pid: number; isHeld: boolean }[] {
  return readdirSync(folder).flatMap((file) => {
    const [, pid, birth] = LOCK_FILE.exec(file) ?? [];
    if (!pid) return [];
    return {
      file,
      pid: Number(pid),
      isHeld: host.isRunning(Number(pid)) && [birth, UNKNOWN].includes(birthOf(Number(pid))),
    };
  });
}

export function lockHolder(folder: string, host: Host): number | undefined {
  return lockFiles(folder, host).find(({ isHeld }) => isHeld)?.pid;
}

/**
 * Gives the function that releases the lock, or the pid of its holder. Each process writes a file of its own and then
 * looks for others, so that clearing a dead process's file can never clear a live one's.
 */
export function takeLock(folder: string, host: Host): (() => void) | number {
  const earlier = lockHolder(folder, host);
  if (earlier !== undefined) return earlier;
  const own = `lock.${host.pid}.${birthOf(host.pid)}`;
  const release = (): void => rmSync(join(folder, own), { force: true });
  writeFileSync(join(folder, own), '', { mode: 0o600 });
  for (const { file, pid, isHeld } of lockFiles(folder, host)) {
    if (file === own) continue;
    if (isHeld) {
      release();
      return pid;
    }
    rmSync(join(folder, file), { force: true });
  }
  return release;
}
