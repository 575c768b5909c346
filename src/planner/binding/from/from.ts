import { locating, UsageError } from '../../../core/errors.ts';
import { conjuncts, type Expression } from '../../../functions/expression.ts';
import type { FunctionTable, Join, TableRef, Unnest } from '../../../sql/ast/query.ts';
import { join } from '../../plan/filter.ts';
import { joinColumns } from '../../plan/joins/join.ts';
import type { PlanNode } from '../../plan/node.ts';
import { ONE_ROW } from '../../plan/nodes/expand.ts';
import type { Binder } from '../binder.ts';
import { type Relation, relationOf } from '../relation.ts';
import { bindCondition } from '../scalar.ts';
import { Scope } from '../scope.ts';
import { decorrelate, linkConditions } from '../subqueries/decorrelate.ts';
import { applyCondition } from '../subqueries/subquery.ts';
import { bindMatchRecognize } from '../time/match-recognize.ts';
import { isWindowKind } from '../time/window-call.ts';
import { bindWindowFunction } from '../time/window-function.ts';
import { bindAsOfJoin } from './as-of-join.ts';
import { withSubqueries } from './outer-condition.ts';
import { bindTableFunction } from './table-functions.ts';
import { bindNamedTable } from './tables.ts';
import { bindUsing } from './using.ts';

export const NO_TABLE: Relation = { node: ONE_ROW, names: [] };

/** The STATE_TTL hint of a SELECT: milliseconds by table or alias. */
export type StateTtls = ReadonlyMap<string, number>;

export function hintedTtl({ names }: Relation, ttls: StateTtls): number | undefined {
  const tables = new Set(names.map(({ table }) => table.at(-1) ?? ''));
  return tables.size === 1 ? ttls.get([...tables][0]) : undefined;
}

function refuseRepeatedAlias(left: Relation, right: Relation, ref: TableRef): void {
  const repeated = right.names.find(
    ({ table }) => table.length > 0 && left.names.some((other) => String(other.table) === String(table)),
  );
  if (!repeated) return;
  const remedy = 'Give each an alias of its own.';
  throw new UsageError(`The name '${repeated.table.at(-1)}' stands for two tables in this FROM clause.`, {
    remedy,
    span: ref.span,
  });
}

function joinFunction(ref: Join, left: Relation, call: FunctionTable | Unnest, binder: Binder): Relation {
  const isOuter = ref.type === 'left';
  if (ref.type === 'right' || ref.type === 'full' || ref.natural || ref.using)
    throw new UsageError(
      'A table function can be joined only by a comma, CROSS JOIN, JOIN ... ON or LEFT JOIN ... ON.',
    );
  const right = locating(call.span, () => bindTableFunction(call, left, isOuter, binder));
  refuseRepeatedAlias(left, right, call);
  const joined = { node: right.node, names: [...left.names, ...right.names] };
  if (!ref.on) return joined;
  if (!isOuter) return applyCondition(joined, ref.on, 'ON', binder);
  const scope = new Scope(joined, { ...binder, outer: undefined }, 'the ON of a left join with a table function');
  const on = conjuncts(bindCondition(ref.on, scope, 'ON'));
  return { ...joined, node: { ...right.node, call: { ...right.node.call, on } } };
}

/** Gives both sides, and the conditions on the joined row that tie a LATERAL subquery's rows to those of the left. */
function bindRight(
  ref: TableRef,
  left: Relation,
  binder: Binder,
  ttls: StateTtls,
): [Relation[], (left: PlanNode) => Expression[]] {
  if (ref.kind !== 'derived' || !ref.lateral) return [[left, bindFrom(ref, binder, ttls)], () => []];
  const scope = new Scope(left, binder, 'FROM');
  const query = binder.query(ref.query, scope.inner);
  const subquery = decorrelate(query, scope.node, binder.environment);
  const right = { node: subquery.node, names: relationOf(query, ref.alias).names };
  return [[scope, right], (node) => linkConditions(subquery, node, binder.environment)];
}

function bindJoin(ref: Join, binder: Binder, ttls: StateTtls): Relation {
  const left = bindFrom(ref.left, binder, ttls);
  if (ref.right.kind === 'unnest' || (ref.right.kind === 'function' && !isWindowKind(ref.right.name)))
    return joinFunction(ref, left, ref.right, binder);
  if (ref.right.kind === 'table' && ref.right.asOf) return bindAsOfJoin(ref, left, ref.right, ref.right.asOf, binder);
  return joinTables(ref, left, binder, ttls);
}

function joinTables(ref: Join, first: Relation, binder: Binder, ttls: StateTtls): Relation {
  const type = ref.type === 'cross' ? 'inner' : ref.type;
  const [sides, linksTo] = bindRight(ref.right, first, binder, ttls);
  const { left, right, subquery } = withSubqueries(sides, type === 'inner' ? undefined : ref.on, binder);
  const links = linksTo(left.node);
  if (links.length > 0 && (type === 'right' || type === 'full'))
    throw new UsageError('LATERAL cannot follow a RIGHT or FULL JOIN.');
  refuseRepeatedAlias(left, right, ref.right);

  const { environment } = binder;
  const width = left.node.columns.length;
  const rightNames = right.names.map((column) => ({ ...column, index: column.index + width }));
  const names = [...left.names, ...rightNames];
  const columns = joinColumns(left.node.columns, right.node.columns, 'inner');
  const using = bindUsing(ref, left.names, rightNames, environment);
  const conditions = [...links, ...using.conditions(columns)];
  const joined = (on: readonly Expression[]): PlanNode =>
    join(left.node, right.node, type, on, { span: ref.span, ttlMs: [hintedTtl(left, ttls), hintedTtl(right, ttls)] });
  if (ref.on && type === 'inner') return applyCondition({ node: joined(conditions), names }, ref.on, 'ON', binder);
  if (ref.on)
    conditions.push(
      bindCondition(ref.on, new Scope({ node: { ...ONE_ROW, columns }, names }, binder, 'ON', { subquery }), 'ON'),
    );

  return using.merged(joined(conditions));
}

function bindRef(ref: TableRef, binder: Binder, ttls: StateTtls): Relation {
  switch (ref.kind) {
    case 'table':
      if (ref.asOf)
        throw new UsageError(
          'FOR SYSTEM_TIME AS OF works only on the right side of a join; time travel is not supported.',
        );
      return bindNamedTable(ref, binder);
    case 'derived':
      return relationOf(binder.query(ref.query, binder), ref.alias);
    case 'function':
      if (isWindowKind(ref.name))
        return bindWindowFunction(ref.name, ref, binder, (table) => bindFrom(table, binder, ttls));
      return bindTableFunction(ref, NO_TABLE, false, binder);
    case 'unnest':
      return bindTableFunction(ref, NO_TABLE, false, binder);
    case 'join':
      return bindJoin(ref, binder, ttls);
    case 'match-recognize':
      return bindMatchRecognize(ref, bindFrom(ref.input, binder, ttls), binder);
  }
}

export function bindFrom(ref: TableRef, binder: Binder, ttls: StateTtls): Relation {
  return locating(ref.span, () => bindRef(ref, binder, ttls));
}
