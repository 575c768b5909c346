import { ChangeBatch } from '../../core/changes.ts';
import type { Emissions, OperatorContext } from '../operator.ts';
import { TimedOperator } from './timed-operator.ts';

/** Adds the watermark to each row, or NULL while there is none. */
export class CurrentWatermark extends TimedOperator {
  constructor(context: OperatorContext) {
    super({ time: 'event' }, context);
  }

  onBatch({ kinds, rows, origin }: ChangeBatch): Emissions {
    const watermark = Number.isFinite(this.passed) ? this.passed : null;
    const out = new ChangeBatch(origin);
    for (let i = 0; i < rows.length; i++) out.push(kinds[i], [...rows[i], watermark]);
    return [out];
  }

  protected fire(): Emissions {
    return [];
  }
}
