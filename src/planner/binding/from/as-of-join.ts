import { UsageError } from '../../../core/errors.ts';
import { conjuncts, type Expression } from '../../../functions/expression.ts';
import type { Expr, Join, NamedTable } from '../../../sql/ast/query.ts';
import { withNullability } from '../../../types/sql-type.ts';
import type { LookupJoinNode } from '../../plan/joins/lookup-join.ts';
import type { PlanColumn } from '../../plan/node.ts';
import type { Binder } from '../binder.ts';
import { type Relation, relationOf } from '../relation.ts';
import { bindCondition, bindScalar } from '../scalar.ts';
import { Scope } from '../scope.ts';
import { bindTemporalJoin } from '../time/temporal-join.ts';
import { bindNamedTable, hinted, qualifierOf, tableValues } from './tables.ts';

function timeOf(value: Expression, columns: readonly PlanColumn[]): PlanColumn['time'] {
  if (value.kind === 'column') return columns[value.index]?.time;
  return value.kind === 'call' && value.name === 'PROCTIME' ? 'processing' : undefined;
}

/** Binds `left JOIN table FOR SYSTEM_TIME AS OF time`. */
export function bindAsOfJoin(join: Join, left: Relation, ref: NamedTable, asOf: Expr, binder: Binder): Relation {
  const value = bindScalar(asOf, new Scope(left, binder, 'FOR SYSTEM_TIME AS OF'));
  const time = timeOf(value, left.node.columns);
  if (!time) {
    const remedy = 'For a lookup, give the left table a column such as proc_time AS PROCTIME().';
    throw new UsageError('FOR SYSTEM_TIME AS OF needs a time attribute of the left input.', {
      remedy,
      span: asOf.span,
    });
  }
  if (join.type === 'right' || join.type === 'full' || join.natural || join.using)
    throw new UsageError('FOR SYSTEM_TIME AS OF works only in an inner or a left join with ON.');
  if (time === 'event' && value.kind === 'column')
    return bindTemporalJoin(join, left, bindNamedTable(ref, binder), value.index, binder);
  const found = binder.catalog.require(ref.path, binder.namespace);
  if (found.kind === 'view')
    throw new UsageError('A lookup join on a view is not supported.', {
      remedy: 'Join the table itself.',
      span: ref.span,
    });

  const table = hinted(found, ref.hints, binder);
  const isOuter = join.type === 'left';
  const added = table.columns.map(({ name, type }) => ({ name, type: isOuter ? withNullability(type, true) : type }));
  const node: LookupJoinNode = {
    kind: 'lookup-join',
    inputs: [left.node],
    columns: [...left.node.columns, ...added],
    table,
    tableColumns: tableValues(table, binder),
    conditions: [],
    isOuter,
    span: ref.span,
  };
  const names = [...left.names, ...relationOf(node, ref.alias, qualifierOf(table), left.node.columns.length).names];
  const scope = new Scope({ node, names }, { ...binder, outer: undefined }, 'the ON of a lookup join');
  return { node: { ...node, conditions: join.on ? conjuncts(bindCondition(join.on, scope, 'ON')) : [] }, names };
}
