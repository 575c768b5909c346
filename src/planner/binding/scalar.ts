/** Binds the forms of an expression that mean the same in every scope, and asks the scope about the rest. */
import { locating, UsageError } from '../../core/errors.ts';
import { call, cast, fieldOf, keyword } from '../../functions/calls.ts';
import { asCondition, caseWhen } from '../../functions/conditions.ts';
import type { Expression } from '../../functions/expression.ts';
import { buildForm, FORMS } from '../../functions/forms.ts';
import { TEXT } from '../../functions/parameters.ts';
import { findBuiltIn, unknownFunction } from '../../functions/registry.ts';
import type { Path } from '../../sql/ast/names.ts';
import type { CallExpr, Expr, NameExpr, SubqueryExpr } from '../../sql/ast/query.ts';
import type { AggregateFunction, FunctionEnvironment, SqlFunction } from '../../types/function-contract.ts';
import { isText, Types, withNullability } from '../../types/sql-type.ts';

export interface FunctionLookup {
  /** A function made by CREATE FUNCTION or a plugin. It hides a built-in one of the same name. */
  userFunction(path: Path): SqlFunction | undefined;
  userFunctionNames(): Iterable<string>;
}

export interface ScalarScope extends FunctionLookup {
  readonly environment: FunctionEnvironment;
  /** A CAST of text gives NULL where it fails, and one to text neither cuts nor pads. */
  readonly hasLegacyCasts?: boolean;
  /** Sees every node first: the place for grouping keys, and for calls that only the planner knows, like TUMBLE_END. */
  intercept?(expr: Expr): Expression | undefined;
  column(name: NameExpr): Expression;
  subquery(expr: SubqueryExpr): Expression;
  aggregate(expr: CallExpr, declared: AggregateFunction): Expression;
  /** Any call with OVER. */
  over(expr: CallExpr): Expression;
}

/** Directly inside one another or a JSON aggregate, these give JSON and not a string that holds it. */
const JSON_BUILDERS = ['JSON_OBJECT', 'JSON_ARRAY', 'JSON'];
const JSON_HOLDERS = [...JSON_BUILDERS, 'JSON_OBJECTAGG', 'JSON_ARRAYAGG'];

export function findFunction(
  { name, path }: { name: string; path?: Path },
  lookup: FunctionLookup,
): SqlFunction | undefined {
  return (path && lookup.userFunction(path)) ?? (path && path.parts.length > 1 ? undefined : findBuiltIn(name));
}

function refuseAggregateClauses(expr: CallExpr): void {
  const clauses = { DISTINCT: expr.distinct, FILTER: expr.filter, 'ORDER BY': expr.withinGroup, NULLS: expr.nulls };
  const clause = Object.entries(clauses).find(([, present]) => present)?.[0];
  if (clause) throw new UsageError(`${expr.name} is no aggregate function, so it takes no ${clause} clause.`);
  if (expr.argumentNames)
    throw new UsageError(`${expr.name} takes no named arguments.`, { remedy: 'Give them in order.' });
}

export function bindArguments({ name, args }: CallExpr, scope: ScalarScope): Expression[] {
  return args.map((argument) => {
    const bound = bindScalar(argument, scope);
    const isJson = JSON_HOLDERS.includes(name) && argument.kind === 'call' && JSON_BUILDERS.includes(argument.name);
    return isJson ? { ...bound, type: withNullability(Types.VARIANT, bound.type.nullable) } : bound;
  });
}

function bindCall(expr: CallExpr, scope: ScalarScope): Expression {
  if (expr.over) return scope.over(expr);
  const declared = findFunction(expr, scope);
  if (declared?.kind === 'aggregate') return scope.aggregate(expr, declared);
  if (declared?.kind === 'table') {
    const remedy = `Call it in FROM, as LATERAL TABLE(${declared.name}(...)).`;
    throw new UsageError(`${declared.name} is a table function, which gives rows and not one value.`, { remedy });
  }
  const formNames = FORMS.map(({ name }) => name);
  if (!declared && !formNames.includes(expr.name))
    throw unknownFunction(expr.path?.parts.join('.') ?? expr.name, [...formNames, ...scope.userFunctionNames()]);
  refuseAggregateClauses(expr);
  const args = bindArguments(expr, scope);
  const form = declared && expr.path ? undefined : buildForm(expr.name, args, scope.environment);
  return form ?? call(declared ?? expr.name, args, scope.environment);
}

function bindName(name: NameExpr, scope: ScalarScope): Expression {
  try {
    return scope.column(name);
  } catch (error) {
    // PI needs no parentheses, unless a column has its name.
    if (error instanceof UsageError && name.parts.join('.').toUpperCase() === 'PI')
      return call('PI', [], scope.environment);
    throw error;
  }
}

function bindCast({ operand, type, safe }: Expr & { readonly kind: 'cast' }, scope: ScalarScope): Expression {
  const value = bindScalar(operand, scope);
  if (!scope.hasLegacyCasts) return cast(value, type, scope.environment, safe);
  if (TEXT.accepts(type)) return cast(value, Types.STRING, scope.environment, safe);
  return cast(value, type, scope.environment, safe || isText(value.type));
}

function bindNode(expr: Expr, scope: ScalarScope): Expression {
  switch (expr.kind) {
    case 'literal':
      return { kind: 'literal', type: expr.type, value: expr.value };
    case 'keyword':
      return keyword(expr.word);
    case 'name':
      return bindName(expr, scope);
    case 'star':
      throw new UsageError('A * can stand only in a select list or in COUNT(*).');
    case 'field':
      return fieldOf(bindScalar(expr.operand, scope), expr.field);
    case 'cast':
      return bindCast(expr, scope);
    case 'case': {
      const branches = expr.branches.map(({ when, result }) => ({
        when: bindCondition(when, scope, 'WHEN'),
        result: bindScalar(result, scope),
      }));
      return caseWhen(branches, expr.otherwise && bindScalar(expr.otherwise, scope), scope.environment);
    }
    case 'subquery':
      return scope.subquery(expr);
    case 'call':
      return bindCall(expr, scope);
  }
}

/** An error points at the innermost node that caused it. */
export function bindScalar(expr: Expr, scope: ScalarScope): Expression {
  return locating(expr.span, () => scope.intercept?.(expr) ?? bindNode(expr, scope));
}

/** `clause` names the place for an error, such as `WHERE`. */
export function bindCondition(expr: Expr, scope: ScalarScope, clause: string): Expression {
  return locating(expr.span, () => asCondition(bindScalar(expr, scope), clause));
}
