import { type ChangeBatch, isRetraction, type Row } from '../../core/changes.ts';
import { counted } from '../../core/units.ts';
import { type Key, keyOfValues } from '../../types/key.ts';
import { boxedTable, type Measure, widthsOf } from '../output/grid.ts';
import { cellWriter, type ResultShape } from '../output/results.ts';
import { type Overlay, printable, type Terminal } from '../output/terminal.ts';

const REFRESH_MS = 200;
/** Older rows are forgotten, so that an endless query holds bounded memory. */
const KEPT_ROWS = 10_000;
const FRAME_LINES = 7;
const LEAST_WIDTH = 6;

interface Slot {
  row: Row | undefined;
}

/** The table that a streaming query's changes add up to, redrawn in place. An updated row keeps its line. */
export class LiveTable implements Overlay {
  readonly #terminal: Terminal;
  readonly #shape: ResultShape;
  readonly #measure: Measure;
  readonly #cellsOf: (row: Row) => string[];
  readonly #timer: NodeJS.Timeout;
  #slots: Slot[] = [];
  readonly #slotsOfRow = new Map<Key, Slot[]>();
  #vacated: Slot | undefined;
  #count = 0;
  #drawnLines = 0;
  #isStale = true;

  constructor(terminal: Terminal, shape: ResultShape, measure: Measure) {
    this.#terminal = terminal;
    this.#shape = shape;
    this.#measure = measure;
    this.#cellsOf = cellWriter(shape);
    this.#timer = setInterval(() => this.#isStale && terminal.write(''), REFRESH_MS);
    terminal.overlay = this;
  }

  apply({ kinds, rows }: ChangeBatch): void {
    for (const [i, row] of rows.entries()) {
      if (isRetraction(kinds[i])) this.#vacated = this.#release(row);
      else this.#place(row, this.#vacated);
      this.#count += isRetraction(kinds[i]) ? -1 : 1;
    }
    if (this.#slots.length > 2 * KEPT_ROWS) this.#forgetOldest();
    this.#isStale = true;
  }

  hide(): void {
    if (this.#drawnLines > 0) process.stdout.write(`\x1b[${this.#drawnLines}F\x1b[J`);
    this.#drawnLines = 0;
  }

  show(): void {
    const frame = this.#frame(Math.max(1, process.stdout.rows - FRAME_LINES), 'Ctrl-C cancels.');
    // Wrapping is off meanwhile, or a long line would take two and the next frame would miss the top of this one.
    process.stdout.write(`\x1b[?7l${frame}\x1b[?7h`);
    this.#drawnLines = frame.split('\n').length - 1;
    this.#isStale = false;
  }

  /** Leaves the last state on the screen, with `note` under it. */
  close(note: string | undefined): void {
    clearInterval(this.#timer);
    this.hide();
    this.#terminal.overlay = undefined;
    if (note !== undefined)
      this.#terminal.write(this.#frame(note === '' ? KEPT_ROWS : process.stdout.rows - FRAME_LINES, note));
  }

  #place(row: Row, vacated: Slot | undefined): void {
    const slot = vacated ?? { row };
    slot.row = row;
    if (!vacated) this.#slots.push(slot);
    this.#vacated = undefined;
    const key = keyOfValues(row);
    const twins = this.#slotsOfRow.get(key);
    if (twins) twins.push(slot);
    else this.#slotsOfRow.set(key, [slot]);
  }

  #release(row: Row): Slot | undefined {
    const key = keyOfValues(row);
    const twins = this.#slotsOfRow.get(key);
    const slot = twins?.pop();
    if (twins?.length === 0) this.#slotsOfRow.delete(key);
    if (slot) slot.row = undefined;
    return slot;
  }

  #forgetOldest(): void {
    const kept = this.#rows().slice(-KEPT_ROWS);
    this.#slots = [];
    this.#slotsOfRow.clear();
    for (const row of kept) this.#place(row, undefined);
  }

  #rows(): Row[] {
    return this.#slots.flatMap(({ row }) => (row ? [row] : []));
  }

  #frame(maxRows: number, note: string): string {
    const shown = this.#rows().slice(-Math.max(1, maxRows));
    const cells = [this.#shape.columns.map(({ name }) => printable(name)), ...shown.map(this.#cellsOf)];
    const widths = widthsOf(cells, this.#measure).map((width) => Math.min(width, this.#shape.maxColumnWidth));
    const room = process.stdout.columns - 3 * widths.length - 1;
    while (widths.reduce((sum, width) => sum + width) > room && Math.max(...widths) > LEAST_WIDTH) {
      widths[widths.indexOf(Math.max(...widths))]--;
    }
    const part = shown.length < this.#count ? `, the last ${shown.length} shown` : '';
    return `${boxedTable(cells, this.#measure, widths)}${`${counted(this.#count, 'row')}${part}. ${note}`.trimEnd()}\n`;
  }
}
