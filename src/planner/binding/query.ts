import { locating, UsageError } from '../../core/errors.ts';
import { cast } from '../../functions/calls.ts';
import type { Ordered, Query, Values, With } from '../../sql/ast/query.ts';
import type { PlannerContext } from '../context.ts';
import { indexesOf, type PlanNode } from '../plan/node.ts';
import { rename, selectColumns } from '../plan/nodes/calc.ts';
import { sort } from '../plan/nodes/sort.ts';
import type { Binder } from './binder.ts';
import { NO_TABLE } from './from/from.ts';
import { listedNames, uniqueNames } from './relation.ts';
import { bindScalar } from './scalar.ts';
import { Scope } from './scope.ts';
import { bindSelect, type Selection } from './select/select.ts';
import { bindSetOperation, commonTypes } from './set-operations.ts';

function bindValues({ rows }: Values, binder: Binder): PlanNode {
  const scope = new Scope(NO_TABLE, { ...binder, outer: undefined }, 'VALUES');
  const bound = rows.map(({ values }) => values.map((value) => bindScalar(value, scope)));
  const types = commonTypes(
    bound.map((row) => row.map(({ type }) => type)),
    rows.map(({ span }) => span),
    'row of VALUES',
  );
  return {
    kind: 'values',
    inputs: [],
    columns: types.map((type, index) => ({ name: `EXPR$${index}`, type })),
    rows: bound.map((row) => row.map((value, index) => cast(value, types[index], binder.environment))),
  };
}

function bindWith({ tables, body }: With, binder: Binder, isOutermost: boolean): PlanNode {
  let inside = binder;
  for (const [index, { name, columns, query }] of tables.entries()) {
    if (tables.slice(0, index).some((other) => other.name.text === name.text))
      throw new UsageError(`WITH defines '${name.text}' twice.`, { span: name.span });
    const node = bindQuery(query, inside);
    const named = rename(
      node,
      listedNames(
        node.columns.map((column) => column.name),
        columns,
      ),
    );
    inside = { ...inside, commonTables: new Map(inside.commonTables).set(name.text, named) };
  }
  return bindQuery(body, inside, isOutermost);
}

function bindSelection({ input, orderBy, span }: Ordered, binder: Binder): Selection {
  if (input.kind === 'select') return bindSelect(input, orderBy, binder);
  const items = [{ expr: { kind: 'star', qualifier: [], span }, span }] as const;
  const from = { kind: 'derived', query: input, lateral: false, span } as const;
  return bindSelect({ kind: 'select', hints: [], distinct: false, items, from, windows: [], span }, orderBy, binder);
}

function bindOrdered(query: Ordered, binder: Binder, isOutermost: boolean): PlanNode {
  const { node, width, order } = bindSelection(query, binder);
  const { offset = 0, limit = Infinity } = query;
  // As in Flink, the order of an inner query's rows means nothing unless some of them are cut off.
  const matters = isOutermost || offset > 0 || limit !== Infinity;
  const sorted = matters
    ? sort(node, { order, offset, end: offset + limit }, query.orderBy[0]?.span ?? query.span)
    : node;
  return selectColumns(sorted, indexesOf(node.columns).slice(0, width));
}

function bindQuery(query: Query, binder: Binder, isOutermost = false): PlanNode {
  return locating(query.span, () => {
    switch (query.kind) {
      case 'select':
        return bindSelect(query, [], binder).node;
      case 'values':
        return bindValues(query, binder);
      case 'set-operation':
        return bindSetOperation(query, binder);
      case 'with':
        return bindWith(query, binder, isOutermost);
      case 'ordered':
        return bindOrdered(query, binder, isOutermost);
    }
  });
}

export function createBinder(context: PlannerContext): Binder {
  return { ...context, namespace: context.catalog.current, commonTables: new Map(), views: [], query: bindQuery };
}

/** Binds a statement's query. No two of the result's columns have the same name. */
export function bindStatementQuery(query: Query, context: PlannerContext): PlanNode {
  const node = bindQuery(query, createBinder(context), true);
  return rename(node, uniqueNames(node.columns.map(({ name }) => name)));
}
