/**
 * Binds subqueries in expressions. Each becomes a left join that adds a column to the scope's rows; where a filter then
 * needs a match, it makes that an inner join.
 */
import type { Value } from '../../../core/changes.ts';
import { RecordError, UsageError } from '../../../core/errors.ts';
import { counted } from '../../../core/units.ts';
import { call } from '../../../functions/calls.ts';
import { and, caseWhen, equals, or } from '../../../functions/conditions.ts';
import { columnsUsed, type Expression, literal } from '../../../functions/expression.ts';
import { childExprs, type Expr, type SubqueryExpr } from '../../../sql/ast/query.ts';
import type { BoundAggregate } from '../../../types/function-contract.ts';
import { type SqlType, Types, withNullability } from '../../../types/sql-type.ts';
import { filter, join } from '../../plan/filter.ts';
import { type PlanNode, reference, references } from '../../plan/node.ts';
import { aggregate, distinctRows } from '../../plan/nodes/aggregate.ts';
import { extend, project } from '../../plan/nodes/calc.ts';
import { OUTER } from '../../plan/predicates.ts';
import type { Binder } from '../binder.ts';
import type { Relation } from '../relation.ts';
import { bindCondition, bindScalar } from '../scalar.ts';
import { Scope } from '../scope.ts';
import { type Decorrelated, decorrelate, linkConditions } from './decorrelate.ts';

const TRUE = literal(true, Types.BOOLEAN);

function singleValue(type: SqlType): BoundAggregate<Value[]> {
  return {
    type: withNullability(type, true),
    create: () => [],
    add(values, [value]) {
      if (values.length === 0) return [value];
      throw new RecordError('A subquery that stands for one value gave more than one row.', {
        remedy: 'Use IN, an aggregate function or LIMIT 1.',
      });
    },
    retract: () => [],
    result: (values) => values[0] ?? null,
  };
}

function hasOneRowAtMost(node: PlanNode): boolean {
  if (node.kind === 'calc') return hasOneRowAtMost(node.inputs[0]);
  if (node.kind === 'values') return node.rows.length === 1;
  return (node.kind === 'aggregate' && node.keys.length === 0) || (node.kind === 'sort' && node.end - node.offset <= 1);
}

/** Joins the subquery to the scope's rows, and gives its first column. */
function attach(subquery: Decorrelated, scope: Scope): Expression {
  const first = scope.node.columns.length;
  scope.node = join(scope.node, subquery.node, 'left', linkConditions(subquery, scope.node, scope.environment));
  return reference(scope.node.columns, first);
}

function scalar(query: PlanNode, scope: Scope): Expression {
  const bound = singleValue(query.columns[0].type);
  const single = hasOneRowAtMost(query)
    ? query
    : aggregate(query, [], [{ name: 'SINGLE_VALUE', bound, args: [0], distinct: false, filter: undefined }]);
  return attach(decorrelate(single, scope.base, scope.environment, true), scope);
}

/** `outer` has the columns that `query` reads from outside. */
function exists(query: PlanNode, outer: PlanNode, scope: Scope): Expression {
  const found = decorrelate(project(query, [], []), outer, scope.environment);
  // With no column to group by, batch mode would give a row even for no input.
  const rows = distinctRows(found.links.length > 0 ? found.node : extend(found.node, [TRUE]));
  const values = [TRUE, ...references(rows.columns).slice(0, found.links.length)];
  const marked = project(rows, values, ['$found', ...rows.columns.map(({ name }) => name)]);
  return call('IS NOT NULL', [attach({ node: marked, links: found.links }, scope)], scope.environment);
}

/** Whether some row of the query passes a comparison: TRUE, FALSE or, unless `isNullLikeFalse`, UNKNOWN. */
function quantified(expr: SubqueryExpr, query: PlanNode, scope: Scope, isNullLikeFalse: boolean): Expression {
  const { environment } = scope;
  const values = childExprs(expr).map((operand) => bindScalar(operand, scope));
  const lent = values.map((value) => scope.lend(value));
  const outer = columnsUsed(...lent).every((index) => index - OUTER < scope.base.columns.length)
    ? scope.base
    : scope.node;
  const columns = references(query.columns);
  const not = (condition: Expression): Expression => call('NOT', [condition], environment);
  const isNull = (value: Expression): Expression => call('IS NULL', [value], environment);
  const some = (condition: Expression): Expression => exists(filter(query, [condition]), outer, scope);
  const comparison =
    'operator' in expr
      ? call(expr.operator, [lent[0], columns[0]], environment)
      : and(lent.map((value, i) => equals(value, columns[i], environment)));
  const found = some(expr.form === 'all' ? not(comparison) : comparison);
  const answer = expr.form === 'all' ? not(found) : found;
  if (!comparison.type.nullable || (isNullLikeFalse && expr.form !== 'all')) return answer;
  const isUnknown =
    values.length > 1
      ? some(isNull(comparison))
      : or([
          ...(columns[0].type.nullable ? [some(isNull(columns[0]))] : []),
          ...(values[0].type.nullable ? [and([isNull(values[0]), some(TRUE)])] : []),
        ]);
  return caseWhen([{ when: and([not(found), isUnknown]), result: literal(null, Types.BOOLEAN) }], answer, environment);
}

export function bindSubquery(expr: SubqueryExpr, scope: Scope, isNullLikeFalse = false): Expression {
  const query = scope.binder.query(expr.query, scope.inner);
  if (expr.form === 'exists') return exists(query, scope.base, scope);
  const width = Math.max(1, childExprs(expr).length);
  if (query.columns.length !== width)
    throw new UsageError(`This subquery must have ${counted(width, 'column')}, but has ${query.columns.length}.`);
  return expr.form === 'scalar' ? scalar(query, scope) : quantified(expr, query, scope, isNullLikeFalse);
}

export function someExpr(expr: Expr, test: (part: Expr) => boolean): boolean {
  return test(expr) || childExprs(expr).some((child) => someExpr(child, test));
}

function termsOf(expr: Expr, connectives: readonly string[]): Expr[] {
  return expr.kind === 'call' && connectives.includes(expr.name)
    ? expr.args.flatMap((term) => termsOf(term, connectives))
    : [expr];
}

/** Filters by WHERE or ON. The terms with no subquery go first, so that the joins for the others see fewer rows. */
export function applyCondition({ node, names }: Relation, condition: Expr, clause: string, binder: Binder): Relation {
  const terms = termsOf(condition, ['AND']);
  const positive = termsOf(condition, ['AND', 'OR']);
  const subquery = (expr: SubqueryExpr, scope: Scope): Expression => bindSubquery(expr, scope, positive.includes(expr));
  const hasSubquery = (term: Expr): boolean => someExpr(term, (part) => part.kind === 'subquery');
  let filtered = node;
  for (const group of [terms.filter((term) => !hasSubquery(term)), terms.filter(hasSubquery)]) {
    const scope = new Scope({ node: filtered, names }, binder, clause, { subquery });
    const conditions = group.map((term) => bindCondition(term, scope, clause));
    filtered = filter(scope.node, conditions);
  }
  return { node: filtered, names };
}
