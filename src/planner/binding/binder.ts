import type { Expression } from '../../functions/expression.ts';
import type { NameExpr, Query } from '../../sql/ast/query.ts';
import type { Namespace } from '../catalog/objects.ts';
import type { PlannerContext } from '../context.ts';
import type { PlanNode } from '../plan/node.ts';
import type { FunctionLookup } from './scalar.ts';

/** What a query is bound with: the names in force around it. */
export interface Binder extends PlannerContext {
  readonly namespace: Namespace;
  readonly commonTables: ReadonlyMap<string, PlanNode>;
  /** The views that are being expanded. */
  readonly views: readonly string[];
  /** For a subquery: finds a column of the query around it. */
  readonly outer?: (name: NameExpr) => Expression | undefined;
  /** The way back in for the parts of a query that hold queries. */
  query(query: Query, binder: Binder): PlanNode;
}

export function functionLookup({ catalog, plugins, namespace }: Binder): FunctionLookup {
  return {
    userFunction: (path) =>
      catalog.findFunction(path, namespace) ??
      plugins.functions.find(({ name }) => name.toUpperCase() === path.parts.join('.').toUpperCase()),
    userFunctionNames: () => [
      ...[...catalog.functions.values()].map(({ id }) => id.name),
      ...plugins.functions.map(({ name }) => name),
    ],
  };
}
