import { UsageError } from '../../../core/errors.ts';
import type { CallExpr, WindowSpec } from '../../../sql/ast/query.ts';
import type { ColumnSet } from '../keys.ts';
import type { NodeBase, SortKey } from '../node.ts';
import type { Step } from '../step.ts';

/** Calls over one window. Its columns are the input's, and then the result of each call. */
export interface OverNode extends NodeBase {
  readonly kind: 'over';
  readonly partition: ColumnSet;
  readonly order: readonly SortKey[];
  readonly frame: WindowSpec['frame'];
  readonly calls: readonly Pick<CallExpr, 'name'>[];
}

/** A ROW_NUMBER whose value is bounded by a filter has become a rank node by now. */
export function lowerOver({ span }: OverNode): Step {
  const remedy = 'For top-N, filter on the number in an outer query, as in WHERE row_num <= 10.';
  throw new UsageError('ROW_NUMBER with no upper bound on its value is not supported.', { remedy, span });
}
