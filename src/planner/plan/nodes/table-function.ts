import { columnsUsed, type Expression } from '../../../functions/expression.ts';
import type { BoundTable } from '../../../types/function-contract.ts';
import { withNullability } from '../../../types/sql-type.ts';
import { splitAt } from '../keys.ts';
import type { NodeBase, PlanNode } from '../node.ts';
import { type Demand, expressionsText, type Lowering, reading, type Step } from '../step.ts';

export interface TableCall {
  readonly name: string;
  readonly bound: BoundTable;
  readonly args: readonly Expression[];
  /** A row for which the function gives nothing is kept, with NULLs. */
  readonly isOuter: boolean;
  /** For a left join: what a joined row must pass to count. */
  readonly on?: readonly Expression[];
}

/** Joins each row to the rows that a function gives for it: UNNEST and LATERAL TABLE. */
export interface TableFunctionNode extends NodeBase {
  readonly kind: 'table-function';
  readonly call: TableCall;
}

export interface TableFunctionOperation extends TableCall {
  readonly kind: 'table-function';
}

export function applyFunction(input: PlanNode, call: TableCall): TableFunctionNode {
  const added = call.bound.columns.map(({ name, type }) => ({
    name,
    type: call.isOuter ? withNullability(type, true) : type,
  }));
  return { kind: 'table-function', inputs: [input], columns: [...input.columns, ...added], call };
}

export function lowerTableFunction(
  { call, inputs, columns }: TableFunctionNode,
  demand: Demand,
  context: Lowering,
): Step {
  const [passed] = splitAt([...demand.needed, ...columnsUsed(...(call.on ?? []))], inputs[0].columns.length);
  const input = context.lower(inputs[0], { ...reading(demand, passed, columnsUsed(...call.args)), sink: demand.sink });
  return {
    operation: { kind: 'table-function', ...call },
    name: call.isOuter ? 'LeftCorrelate' : 'Correlate',
    details: {
      call: `${call.name}(${expressionsText(call.args, input.columns)})`,
      on: expressionsText(call.on ?? [], columns, ' AND '),
    },
    inputs: [input],
    columns,
    changelog: input.changelog,
    keys: [],
    unstable: input.unstable,
  };
}
