import { UsageError } from '../../../core/errors.ts';
import { didYouMean } from '../../../core/spelling.ts';
import { type Expression, sameExpression } from '../../../functions/expression.ts';
import type { CallExpr, OrderItem, Select, WindowSpec } from '../../../sql/ast/query.ts';
import { notNull, Types } from '../../../types/sql-type.ts';
import { reference, type SortKey } from '../../plan/node.ts';
import { bindScalar } from '../scalar.ts';
import type { Scope } from '../scope.ts';

export function sortKey({ descending, nulls }: OrderItem, column: number): SortKey {
  return { column, descending, nullsFirst: nulls ? nulls === 'first' : !descending };
}

/** Fills in what a specification takes from the WINDOW clause. Each entry there sees only those before it. */
function completed(spec: WindowSpec, windows: Select['windows']): WindowSpec {
  const { base } = spec;
  if (!base) return spec;
  const index = windows.findIndex(({ name }) => name.text === base.text);
  if (index < 0) {
    const remedy = didYouMean(
      base.text,
      windows.map(({ name }) => name.text),
    );
    throw new UsageError(`Unknown window '${base.text}'.`, { remedy, span: base.span });
  }
  const named = completed(windows[index].spec, windows.slice(0, index));
  return {
    span: spec.span,
    partitionBy: spec.partitionBy.length > 0 ? spec.partitionBy : named.partitionBy,
    orderBy: spec.orderBy.length > 0 ? spec.orderBy : named.orderBy,
    frame: spec.frame ?? named.frame,
  };
}

/** Gives the binder of one SELECT's OVER calls. The same call twice, as in the select list and QUALIFY, is one column. */
export function overBinder(windows: Select['windows']): (expr: CallExpr, scope: Scope) => Expression {
  const known: { shape: string; values: readonly Expression[]; result: Expression }[] = [];
  return (expr, scope) => {
    if (expr.name !== 'ROW_NUMBER') throw new UsageError(`${expr.name} with OVER is not supported.`);
    const { partitionBy, orderBy, frame } = completed(expr.over as WindowSpec, windows);
    if (expr.args.length > 0 || orderBy.length === 0)
      throw new UsageError('ROW_NUMBER takes no arguments, and needs ORDER BY in its OVER.');
    const values = [...partitionBy, ...orderBy.map((item) => item.expr)].map((part) => bindScalar(part, scope));
    const shape = JSON.stringify([partitionBy.length, orderBy.map((item) => sortKey(item, 0))]);
    const same = known.find(
      (other) => other.shape === shape && other.values.every((value, i) => sameExpression(value, values[i])),
    );
    if (same) return same.result;
    const columns = scope.columnsFor(values);
    scope.node = {
      kind: 'over',
      inputs: [scope.node],
      columns: [...scope.node.columns, { name: 'row_number', type: notNull(Types.BIGINT) }],
      partition: columns.slice(0, partitionBy.length),
      order: orderBy.map((item, i) => sortKey(item, columns[partitionBy.length + i])),
      frame,
      calls: [{ name: expr.name }],
      span: expr.span,
    };
    const result = reference(scope.node.columns, scope.node.columns.length - 1);
    known.push({ shape, values, result });
    return result;
  };
}
