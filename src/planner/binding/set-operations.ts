/** Builds UNION, INTERSECT and EXCEPT from unions, joins and aggregates. */
import type { Row } from '../../core/changes.ts';
import { type Span, UsageError } from '../../core/errors.ts';
import { counted } from '../../core/units.ts';
import { call, cast } from '../../functions/calls.ts';
import { typeList } from '../../functions/declare.ts';
import { column, literal } from '../../functions/expression.ts';
import type { SetOperation } from '../../sql/ast/query.ts';
import { commonType } from '../../types/coercion.ts';
import type { BoundAggregate, FunctionEnvironment } from '../../types/function-contract.ts';
import { notNull, type SqlType, Types } from '../../types/sql-type.ts';
import { filter, join } from '../plan/filter.ts';
import { indexesOf, type PlanNode, reference, references } from '../plan/node.ts';
import { aggregate, distinctRows } from '../plan/nodes/aggregate.ts';
import { extend, project, selectColumns } from '../plan/nodes/calc.ts';
import { applyFunction } from '../plan/nodes/table-function.ts';
import { unionAll } from '../plan/nodes/union.ts';
import type { Binder } from './binder.ts';

type Counts = [left: number, right: number];

/** The common type of each column. `what` names the lists in errors. */
export function commonTypes(lists: readonly (readonly SqlType[])[], spans: readonly Span[], what: string): SqlType[] {
  const odd = lists.findIndex((types) => types.length !== lists[0].length);
  if (odd > 0)
    throw new UsageError(
      `The first ${what} has ${counted(lists[0].length, 'column')}, but this one has ${lists[odd].length}.`,
      { span: spans[odd] },
    );
  return indexesOf(lists[0]).map((index) => {
    const types = lists.map((list) => list[index]);
    const type = commonType(types);
    if (type) return type;
    const stray = types.findIndex((_, last) => !commonType(types.slice(0, last + 1)));
    const message = `Column ${index + 1} of this ${what} does not fit the earlier ones: ${typeList([commonType(types.slice(0, stray)) as SqlType, types[stray]])}.`;
    throw new UsageError(message, { remedy: 'CAST them to one type.', span: spans[stray] });
  });
}

/** Counts a row's copies on each side, and gives the number that the operation leaves. */
function copiesLeft(operator: 'intersect' | 'except'): BoundAggregate<Counts> {
  const changing =
    (by: number) =>
    (counts: Counts, [side]: Row): Counts =>
      counts.with(side as number, counts[side as number] + by) as Counts;
  return {
    type: notNull(Types.BIGINT),
    create: () => [0, 0],
    add: changing(1),
    retract: changing(-1),
    result: ([left, right]) => (operator === 'intersect' ? Math.min(left, right) : Math.max(0, left - right)),
  };
}

function* repeat(times: number): Iterable<Row> {
  for (let copy = 0; copy < times; copy++) yield [];
}

function withCopies(operator: 'intersect' | 'except', sides: readonly PlanNode[]): PlanNode {
  const kept = indexesOf(sides[0].columns);
  const tagged = unionAll(sides.map((input, side) => extend(input, [literal(side, Types.INT)])));
  const name = `${operator.toUpperCase()}_ALL`;
  const counts = aggregate(tagged, kept, [
    { name, bound: copiesLeft(operator), args: [kept.length], distinct: false, filter: undefined },
  ]);
  const bound = { columns: [], evaluate: (times: unknown) => repeat(times as number) };
  return selectColumns(
    applyFunction(counts, {
      name: 'REPEAT_ROW',
      bound,
      args: [reference(counts.columns, kept.length)],
      isOuter: false,
    }),
    kept,
  );
}

function withoutCopies(
  operator: 'intersect' | 'except',
  [left, right]: readonly PlanNode[],
  environment: FunctionEnvironment,
): PlanNode {
  const width = left.columns.length;
  const same = references(left.columns).map((value, i) =>
    call('IS NOT DISTINCT FROM', [value, column(width + i, right.columns[i].type, right.columns[i].name)], environment),
  );
  const marked = extend(distinctRows(right), [literal(true, Types.BOOLEAN)]);
  const joined = join(distinctRows(left), marked, 'left', same);
  const test = call(
    operator === 'intersect' ? 'IS NOT NULL' : 'IS NULL',
    [reference(joined.columns, 2 * width)],
    environment,
  );
  return selectColumns(filter(joined, [test]), indexesOf(left.columns));
}

export function bindSetOperation({ operator, all, inputs }: SetOperation, binder: Binder): PlanNode {
  const { environment } = binder;
  const bound = inputs.map((input) => binder.query(input, binder));
  const lists = bound.map(({ columns }) => columns.map(({ type }) => type));
  const types = commonTypes(
    lists,
    inputs.map(({ span }) => span),
    `query of the ${operator.toUpperCase()}`,
  );
  const names = bound[0].columns.map(({ name }) => name);
  const branches = bound.map((node) =>
    project(
      node,
      references(node.columns).map((value, i) => cast(value, types[i], environment)),
      names,
    ),
  );
  if (operator === 'union') return all ? unionAll(branches) : distinctRows(unionAll(branches));
  return (branches as PlanNode[]).reduce((left, right) =>
    all ? withCopies(operator, [left, right]) : withoutCopies(operator, [left, right], environment),
  );
}
