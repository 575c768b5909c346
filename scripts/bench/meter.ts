/** CPU time and memory of process trees, from /proc. */
import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';

const TICKS_PER_SECOND = 100;
const PAGES_PER_MB = 256;

export interface Usage {
  readonly cpuSeconds: number;
  readonly peakMb: number;
  /** The share of the machine that went to neither the engine, the servers nor this harness. */
  readonly otherLoad: number;
  /** The share that a virtual machine's host gave to others. */
  readonly stolen: number;
}

function statOf(pid: string): number[] | undefined {
  try {
    return readFileSync(`/proc/${pid}/stat`, 'latin1')
      .replace(/^.*\) /s, '')
      .split(' ')
      .map(Number);
  } catch {
    return undefined;
  }
}

function processStats(): Map<number, number[] | undefined> {
  return new Map(
    readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) ? [[Number(name), statOf(name)] as const] : [])),
  );
}

/** Of these processes and their descendants; the CPU time includes that of children that have ended. */
function treeUsage(roots: readonly number[], stats = processStats()): { cpu: number; mb: number } {
  const tree = new Set(roots);
  for (const pid of tree) for (const [child, stat] of stats) if (stat?.[1] === pid) tree.add(child);
  const total = (...fields: number[]): number =>
    [...tree].reduce((sum, pid) => sum + fields.reduce((part, field) => part + (stats.get(pid)?.[field] ?? 0), 0), 0);
  return { cpu: total(11, 12, 13, 14) / TICKS_PER_SECOND, mb: total(21) / PAGES_PER_MB };
}

function machineCpu(): [used: number, stolen: number] {
  const [, user, nice, system, , , , , stolen] = readFileSync('/proc/stat', 'latin1').split(/\s+/, 9).map(Number);
  return [(user + nice + system) / TICKS_PER_SECOND, stolen / TICKS_PER_SECOND];
}

/** Measures from its creation until `finish`. */
export class Meter {
  readonly #enginePids: () => number[];
  readonly #serverPids: readonly number[];
  readonly #before: readonly number[];
  readonly #startedAt = performance.now();
  #timer: NodeJS.Timeout | undefined;
  #peakMb = 0;
  /** By process, so that one that has ended, such as Flink's client, keeps its count. */
  readonly #cpu = new Map<number, number>();

  constructor(enginePids: () => number[], serverPids: readonly number[]) {
    this.#enginePids = enginePids;
    this.#serverPids = serverPids;
    this.#before = this.#counters();
    this.#sample();
  }

  get seconds(): number {
    return (performance.now() - this.#startedAt) / 1000;
  }

  engineCpu(): number {
    const stats = processStats();
    let mb = 0;
    for (const pid of this.#enginePids()) {
      const usage = treeUsage([pid], stats);
      mb += usage.mb;
      this.#cpu.set(pid, Math.max(this.#cpu.get(pid) ?? 0, usage.cpu));
    }
    this.#peakMb = Math.max(this.#peakMb, mb);
    return [...this.#cpu.values()].reduce((sum, cpu) => sum + cpu, 0);
  }

  finish(): Usage {
    clearTimeout(this.#timer);
    const [engine, servers, harness, machine, stolen] = this.#counters().map((now, index) => now - this.#before[index]);
    const capacity = this.seconds * availableParallelism();
    const otherLoad = Math.max(0, machine - engine - servers - harness) / capacity;
    return { cpuSeconds: engine, peakMb: this.#peakMb, otherLoad, stolen: stolen / capacity };
  }

  #counters(): number[] {
    const { user, system } = process.cpuUsage();
    return [this.engineCpu(), treeUsage(this.#serverPids).cpu, (user + system) / 1e6, ...machineCpu()];
  }

  /** Often at first, for an engine that is gone within a second. */
  #sample(): void {
    this.engineCpu();
    this.#timer = setTimeout(() => this.#sample(), this.seconds < 1 ? 30 : 250).unref();
  }
}
