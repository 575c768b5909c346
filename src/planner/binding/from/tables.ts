/** Binds a name in FROM: a common table, a view, or a table with its computed columns and watermark. */

import { UsageError } from '../../../core/errors.ts';
import { parseDuration } from '../../../core/units.ts';
import { cast } from '../../../functions/calls.ts';
import type { Expression } from '../../../functions/expression.ts';
import type { Hint } from '../../../sql/ast/names.ts';
import type { Expr, NamedTable } from '../../../sql/ast/query.ts';
import { type Field, isTimestamp, typeText } from '../../../types/sql-type.ts';
import { fullName, scannedColumns, type Table, type View } from '../../catalog/objects.ts';
import { writtenOptions } from '../../catalog/options.ts';
import type { PlannerContext } from '../../context.ts';
import { type PlanNode, reference } from '../../plan/node.ts';
import { project, rename } from '../../plan/nodes/calc.ts';
import { ONE_ROW } from '../../plan/nodes/expand.ts';
import { scan } from '../../plan/nodes/scan.ts';
import { withWatermark } from '../../plan/nodes/watermark.ts';
import type { Binder } from '../binder.ts';
import { type Relation, relationOf } from '../relation.ts';
import { bindScalar } from '../scalar.ts';
import { Scope } from '../scope.ts';

export function noteIdleHint({ name }: Hint, { notes }: PlannerContext): void {
  notes.add(`The hint ${name} has no effect here.`);
}

/** The table as its OPTIONS hints change it for one statement. */
export function hinted(table: Table, hints: readonly Hint[], context: PlannerContext): Table {
  let result = table;
  for (const hint of hints) {
    if (hint.name !== 'OPTIONS') noteIdleHint(hint, context);
    else if (!context.settings.get('table.dynamic-table-options.enabled'))
      throw new UsageError("OPTIONS hints are off, since 'table.dynamic-table-options.enabled' is false.", {
        span: hint.span,
      });
    else if (hint.words.length > 0)
      throw new UsageError("An OPTIONS hint is written OPTIONS('key' = 'value').", { span: hint.span });
    else result = { ...result, options: writtenOptions(hint.options, result.options) };
  }
  return result;
}

/** Binds an expression of a table's DDL. */
export function bindOverColumns(expr: Expr, columns: readonly Field[], binder: Binder, clause: string): Expression {
  const relation = relationOf({ ...ONE_ROW, columns }, undefined);
  return bindScalar(expr, new Scope(relation, { ...binder, outer: undefined }, clause));
}

/** The table's columns in their declared order, from those of a scan. */
export function tableValues(table: Table, binder: Binder): Expression[] {
  const scanned = scannedColumns(table);
  return table.columns.map((column) =>
    column.kind === 'computed'
      ? bindOverColumns(column.expr, scanned, binder, 'a computed column')
      : reference(scanned, scanned.indexOf(column)),
  );
}

export function bindWatermark(expr: Expr, time: Field, columns: readonly Field[], binder: Binder): Expression {
  const value = bindOverColumns(expr, columns, binder, 'a watermark');
  for (const [what, { type }] of [
    [`The event time '${time.name}'`, time],
    ['The watermark', value],
  ] as const) {
    if (isTimestamp(type) && type.precision <= 3) continue;
    const remedy = 'Use a TIMESTAMP(3) or a TIMESTAMP_LTZ(3), from a computed column if need be.';
    throw new UsageError(`${what} must be a timestamp of precision 3 or less, but is ${typeText(type)}.`, {
      remedy,
      span: expr.span,
    });
  }
  return value.type.kind === time.type.kind ? value : cast(value, time.type, binder.environment);
}

function readTable(table: Table, ref: NamedTable, binder: Binder): PlanNode {
  const names = table.columns.map(({ name }) => name);
  const rows = project(scan(table, ref.span), tableValues(table, { ...binder, namespace: table.id }), names);
  if (!table.watermark || binder.settings.mode === 'batch') return rows;
  const timeColumn = names.indexOf(table.watermark.column);
  const watermark = bindWatermark(table.watermark.expr, rows.columns[timeColumn], rows.columns, {
    ...binder,
    namespace: table.id,
  });
  const isPeriodic = /kafka$/.test(table.options.get('connector')?.value ?? '');
  const idleTimeoutMs = parseDuration(table.options.get('scan.watermark.idle-timeout')?.value ?? '');
  return withWatermark(rows, { table: table.id.name, timeColumn, watermark, isPeriodic, idleTimeoutMs });
}

function readView(view: View, binder: Binder): PlanNode {
  const name = fullName(view.id);
  if (binder.views.includes(name)) throw new UsageError(`View ${view.id.name} reads itself.`);
  const inside = {
    namespace: view.namespace,
    commonTables: new Map(),
    views: [...binder.views, name],
    outer: undefined,
  };
  const node = binder.query(view.query, { ...binder, ...inside });
  if (node.columns.length === view.columns.length)
    return rename(
      node,
      view.columns.map((column) => column.name),
    );
  throw new UsageError(`View ${view.id.name} no longer has the columns that it was made with.`, {
    remedy: 'Create it again.',
  });
}

export function qualifierOf({ id }: Table | View): string[] {
  return [id.catalog, id.database, id.name];
}

export function bindNamedTable(ref: NamedTable, binder: Binder): Relation {
  const { path, alias, hints } = ref;
  const common = path.parts.length === 1 ? binder.commonTables.get(path.parts[0]) : undefined;
  const found = common ?? binder.catalog.require(path, binder.namespace, binder.commonTables.keys());
  if (found.kind === 'table')
    return relationOf(readTable(hinted(found, hints, binder), ref, binder), alias, qualifierOf(found));
  for (const hint of hints) {
    if (hint.name === 'OPTIONS')
      throw new UsageError('An OPTIONS hint applies only to a table, and not to a view.', { span: hint.span });
    noteIdleHint(hint, binder);
  }
  return found.kind === 'view'
    ? relationOf(readView(found, binder), alias, qualifierOf(found))
    : relationOf(found, alias, path.parts);
}
