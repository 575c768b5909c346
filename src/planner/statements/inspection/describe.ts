import { redactValue } from '../../../core/redaction.ts';
import { FORMS } from '../../../functions/forms.ts';
import { unknownFunction } from '../../../functions/registry.ts';
import { sourceText } from '../../../sql/ast/names.ts';
import type { Describe } from '../../../sql/ast/statement.ts';
import { typeText, withNullability } from '../../../types/sql-type.ts';
import { functionLookup } from '../../binding/binder.ts';
import { createBinder } from '../../binding/query.ts';
import { findFunction } from '../../binding/scalar.ts';
import type { Described } from '../../catalog/catalog.ts';
import type { Table, TableColumn, View } from '../../catalog/objects.ts';
import type { PlannerContext } from '../../context.ts';
import type { PlanColumn } from '../../plan/node.ts';
import { listing, type Outcome } from '../outcome.ts';

const TIME_MARKS = { event: ' *ROWTIME*', processing: ' *PROCTIME*' };
const INFO = ['info name', 'info value'];

export function quoted(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** What follows the name of a computed column, or the type of a metadata column. */
export function extrasText(column: TableColumn): string | null {
  if (column.kind !== 'metadata') return column.kind === 'computed' ? `AS ${sourceText(column.expr)}` : null;
  return `METADATA${column.key === column.name ? '' : ` FROM ${quoted(column.key)}`}${column.virtual ? ' VIRTUAL' : ''}`;
}

function basics({ name, type, time }: PlanColumn): (string | boolean)[] {
  return [name, typeText(withNullability(type, true)) + (time ? TIME_MARKS[time] : ''), type.nullable];
}

export function describeColumns(object: Table | View, isShown: (name: string) => boolean = () => true): Outcome {
  const names = ['name', 'type', 'null', 'key', 'extras', 'watermark'];
  if (object.kind === 'view')
    return listing(
      names,
      object.columns.filter(({ name }) => isShown(name)).map((column) => [...basics(column), null, null, null]),
    );
  const { primaryKey, watermark } = object;
  const hasComments = object.columns.some(({ comment }) => comment !== undefined);
  const rows = object.columns
    .filter(({ name }) => isShown(name))
    .map((column) => {
      const isEventTime = watermark?.column === column.name;
      const isClock = column.kind === 'computed' && column.expr.kind === 'call' && column.expr.name === 'PROCTIME';
      return [
        ...basics({ ...column, time: isEventTime ? 'event' : isClock ? 'processing' : undefined }),
        primaryKey?.columns.includes(column.name) ? `PRI(${primaryKey.columns.join(', ')})` : null,
        extrasText(column),
        isEventTime ? sourceText(watermark.expr) : null,
        ...(hasComments ? [column.comment ?? null] : []),
      ];
    });
  return listing(hasComments ? [...names, 'comment'] : names, rows);
}

function describeNamespace(name: string, { options, comment }: Described, isExtended: boolean, type?: string): Outcome {
  const listed = isExtended ? [...options].filter(([key]) => key !== 'type') : [];
  return listing(INFO, [
    ['name', name],
    ...(type ? [['type', type]] : []),
    ['comment', comment ?? ''],
    ...listed.map(([key, { value }]) => [`option:${key}`, redactValue(key, value)]),
  ]);
}

export function describe({ object, path, extended }: Describe, context: PlannerContext): Outcome {
  const { catalog } = context;
  const name = path.parts.join('.');
  if (object === 'table') return describeColumns(catalog.require(path));
  if (object === 'database') return describeNamespace(name, catalog.database(catalog.identifyDatabase(path)), extended);
  if (object === 'catalog') {
    const entry = catalog.entry(name);
    return describeNamespace(name, entry, extended, entry.options.get('type')?.value ?? 'generic_in_memory');
  }
  const lookup = functionLookup(createBinder(context));
  const declared = findFunction({ name: name.toUpperCase(), path }, lookup);
  const found = declared ?? FORMS.find((form) => form.name === name.toUpperCase());
  if (!found) throw unknownFunction(name, lookup.userFunctionNames());
  return listing(INFO, [
    ['name', found.name],
    ['kind', (declared?.kind ?? 'scalar').toUpperCase()],
    ['syntax', found.syntax],
    ['description', found.description],
  ]);
}
