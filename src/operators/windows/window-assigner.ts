import type { ChangeBatch } from '../../core/changes.ts';
import type { Emissions, Operator } from '../operator.ts';
import { Output } from '../rows.ts';
import { boundsOf, firstEnd, lastEnd, startOf, type Windowing } from './window-shape.ts';

/** TUMBLE, HOP or CUMULATE alone: a copy of each row for each of its windows, with the window's bounds. */
export class WindowAssigner implements Operator {
  readonly #windowing: Windowing;

  constructor(windowing: Windowing) {
    this.#windowing = windowing;
  }

  *onBatch({ kinds, rows }: ChangeBatch): Emissions {
    const { shape, zone, timeOf } = this.#windowing;
    const out = new Output();
    for (let i = 0; i < rows.length; i++) {
      const time = timeOf(rows[i]);
      if (time === null) continue;
      const [first, last] = [firstEnd(shape, time), lastEnd(shape, time)];
      for (let ahead = 0; first + ahead <= last; ahead += shape.step) {
        // Flink gives a row's hopping windows latest first.
        const end = shape.kind === 'HOP' ? last - ahead : first + ahead;
        out.push(kinds[i], rows[i].concat(boundsOf(startOf(shape, end), end, zone)));
        if (out.isFull) yield* out.take();
      }
    }
    yield* out.take();
  }
}
