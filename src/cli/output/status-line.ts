import { counted, formatDuration } from '../../core/units.ts';
import type { Job } from '../../session/jobs/job.ts';
import { printable, type Terminal } from './terminal.ts';

type Metrics = Job['metrics'];

const REFRESH_MS = 250;
/** A job that is over by then never loads ora. */
const SHOW_AFTER_MS = 400;
const BAR_CELLS = 20;
const RATE_WINDOW = 12;

function snapshotText(metrics: Metrics): string | undefined {
  const snapshots = [...metrics.sources.values()].flatMap(({ progress }) => progress ?? []);
  if (snapshots.length === 0) return undefined;
  const rows = snapshots.reduce((sum, snapshot) => sum + snapshot.rows, 0);
  const total = snapshots.reduce((sum, snapshot) => sum + Math.max(snapshot.rows, snapshot.total ?? Number.NaN), 0);
  const rate = snapshots.reduce(
    (sum, s) => sum + (1000 * (s.rows - s.firstRows)) / Math.max(1, Date.now() - s.startedAt),
    0,
  );
  const name = `${snapshots[0].what === 'snapshot' ? 'Snapshot' : 'Backlog'} of ${printable(snapshots[0].table)}${snapshots.length > 1 ? ` and ${snapshots.length - 1} more` : ''}`;
  const pace = `${counted(Math.round(rate), 'row')}/s`;
  if (!(total > rows)) return `${name}: ${counted(rows, 'row')}, ${pace}`;
  const filled = Math.round((BAR_CELLS * rows) / total);
  const left = rate > 0 ? `, ${formatDuration(1000 * Math.ceil((total - rows) / rate))} left` : '';
  return `${name} ${'█'.repeat(filled)}${'░'.repeat(BAR_CELLS - filled)} ${Math.floor((100 * rows) / total)}%, ${pace}${left}`;
}

function runningText(metrics: Metrics, rate: number): string {
  const { rowsRead, rowsWritten, lagMs, durableAt, retries, deadLetters } = metrics;
  return [
    `${counted(rowsRead, 'row')} read (${Math.round(rate)}/s)`,
    `${counted(rowsWritten, 'row')} written`,
    lagMs !== undefined && `lag ${formatDuration(lagMs)}`,
    durableAt !== undefined && `checkpoint ${formatDuration(1000 * Math.ceil((Date.now() - durableAt) / 1000))} ago`,
    retries > 0 && `retries: ${retries}`,
    deadLetters > 0 && counted(deadLetters, 'dead letter'),
  ]
    .filter(Boolean)
    .join(', ');
}

/** On a terminal, keeps a progress bar or a status line under the log. Returns what removes it. */
export function showStatus(terminal: Terminal, metrics: Metrics): () => void {
  if (!terminal.isInteractive()) return () => {};
  let isOver = false;
  let remove = (): void => {};
  const begin = async (): Promise<void> => {
    const { default: ora } = await import('ora');
    if (isOver) return;
    const color = terminal.hasColour() && 'cyan';
    // We draw each frame ourselves, so that it is always under the newest line of the log.
    const spinner = ora({ stream: process.stdout, isEnabled: true, discardStdin: false, hideCursor: false, color });
    const seen: [time: number, rows: number][] = [];
    const draw = (): void => {
      if (seen.push([performance.now(), metrics.rowsRead]) > RATE_WINDOW) seen.shift();
      const rate = (1000 * (metrics.rowsRead - seen[0][1])) / Math.max(1, performance.now() - seen[0][0]);
      spinner.text = snapshotText(metrics) ?? runningText(metrics, rate);
      spinner.render();
    };
    const timer = setInterval(draw, REFRESH_MS);
    terminal.overlay = { hide: () => spinner.clear(), show: () => spinner.render() };
    draw();
    remove = () => {
      clearInterval(timer);
      spinner.clear();
      terminal.overlay = undefined;
    };
  };
  const delay = setTimeout(() => void begin(), SHOW_AFTER_MS);
  return () => {
    isOver = true;
    clearTimeout(delay);
    remove();
  };
}
