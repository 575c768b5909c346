import { splitAt } from '../keys.ts';
import type { NodeBase } from '../node.ts';
import type { Demand, Lowering, Step } from '../step.ts';

/** Its columns are the input's, and then the watermark. */
export interface CurrentWatermarkNode extends NodeBase {
  readonly kind: 'current-watermark';
}

export interface CurrentWatermarkOperation {
  readonly kind: 'current-watermark';
}

export function lowerCurrentWatermark(
  { inputs: [source], columns }: CurrentWatermarkNode,
  demand: Demand,
  context: Lowering,
): Step {
  const width = source.columns.length;
  const input = context.lower(source, { needed: splitAt(demand.needed, width)[0], watermarks: 'promptly' });
  return {
    ...input,
    operation: { kind: 'current-watermark' },
    name: 'CurrentWatermark',
    details: {},
    state: undefined,
    inputs: [input],
    columns,
    unstable: input.changelog === 'append' ? [] : [...input.unstable, width],
  };
}
