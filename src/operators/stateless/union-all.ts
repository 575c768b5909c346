import type { ChangeBatch } from '../../core/changes.ts';
import type { Emissions, Operator } from '../operator.ts';

export class UnionAll implements Operator {
  onBatch(batch: ChangeBatch): Emissions {
    return [batch];
  }
}
