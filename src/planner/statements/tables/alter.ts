import { UsageError } from '../../../core/errors.ts';
import type { WrittenOptions } from '../../../core/option-reader.ts';
import type { Alter, AlterAction } from '../../../sql/ast/statement.ts';
import type { PlacedColumn } from '../../../sql/ast/table-definition.ts';
import { keyOf } from '../../catalog/catalog.ts';
import type { Table, TableColumn, View } from '../../catalog/objects.ts';
import { writtenOptions } from '../../catalog/options.ts';
import type { PlannerContext } from '../../context.ts';
import { defineView } from './create-table.ts';
import { checkedTable, columnIndex, declaredColumn, declaredConstraints } from './table-schema.ts';

export function alteredOptions(options: WrittenOptions, action: AlterAction): WrittenOptions {
  if (action.kind === 'set') return writtenOptions(action.options, options);
  if (action.kind !== 'reset') return options;
  const fixed = action.keys.find(({ text }) => text === 'connector' || text === 'type');
  if (fixed) throw new UsageError(`The option '${fixed.text}' cannot be reset.`, { span: fixed.span });
  return new Map([...options].filter(([key]) => !action.keys.some(({ text }) => text === key)));
}

function placed(columns: readonly TableColumn[], { column, position }: PlacedColumn, isNew: boolean): TableColumn[] {
  const old = isNew ? columns.length : columnIndex(columns, column.name);
  const others = columns.toSpliced(old, 1);
  const place = position === 'first' ? 0 : position ? columnIndex(others, position.after) + 1 : old;
  const declared = declaredColumn(column);
  return others.toSpliced(place, 0, { ...declared, comment: declared.comment ?? columns[old]?.comment });
}

function checkPresence(table: Table, part: 'primaryKey' | 'watermark' | 'distribution', isWanted: boolean): void {
  if ((table[part] !== undefined) === isWanted) return;
  const what = part === 'primaryKey' ? 'primary key' : part;
  throw new UsageError(`Table ${table.id.name} ${isWanted ? 'has no' : 'already has a'} ${what}.`);
}

function altered(table: Table, action: AlterAction): Table {
  switch (action.kind) {
    case 'add':
    case 'modify': {
      for (const part of ['primaryKey', 'watermark', 'distribution'] as const)
        if (action[part]) checkPresence(table, part, action.kind === 'modify');
      const columns = action.columns.reduce(
        (sofar, column) => placed(sofar, column, action.kind === 'add'),
        table.columns,
      );
      return {
        ...table,
        ...declaredConstraints(action),
        columns,
        distribution: action.distribution ?? table.distribution,
      };
    }
    case 'drop-columns': {
      const dropped = action.columns.map((name) => columnIndex(table.columns, name));
      return { ...table, columns: table.columns.filter((_, index) => !dropped.includes(index)) };
    }
    case 'rename-column': {
      const index = columnIndex(table.columns, action.from);
      const renamed = (name: string): string => (name === action.from.text ? action.to.text : name);
      const primaryKey = table.primaryKey && { ...table.primaryKey, columns: table.primaryKey.columns.map(renamed) };
      return {
        ...table,
        primaryKey,
        columns: table.columns.with(index, { ...table.columns[index], name: action.to.text }),
      };
    }
    case 'drop-primary-key':
      checkPresence(table, 'primaryKey', true);
      if (action.name && action.name.text !== keyName(table))
        throw new UsageError(`The table's only constraint is ${keyName(table)}.`, { span: action.name.span });
      return { ...table, primaryKey: undefined };
    case 'drop-watermark':
      checkPresence(table, 'watermark', true);
      return { ...table, watermark: undefined };
    case 'drop-distribution':
      checkPresence(table, 'distribution', true);
      return { ...table, distribution: undefined };
    default:
      return { ...table, options: alteredOptions(table.options, action) };
  }
}

export function keyName({ primaryKey }: Table): string {
  return primaryKey?.name ?? `PK_${primaryKey?.columns.join('_')}`;
}

function alteredTable(table: Table, { action, span }: Alter, context: PlannerContext): Table {
  const draft = altered(table, action);
  try {
    return checkedTable(draft, context);
  } catch (error) {
    // The fault shows in what the CREATE TABLE declared, but it is this statement that causes it.
    if (!(error instanceof UsageError) || (error.span?.source === span.source && error.span.start >= span.start))
      throw error;
    const remedy = 'First change the key, watermark, partitioning or computed column that depends on it.';
    throw new UsageError(`Table ${table.id.name} cannot be changed so. ${error.message}`, { remedy, span });
  }
}

/** ALTER TABLE and ALTER VIEW. */
export function alterObject(statement: Alter, context: PlannerContext): void {
  const { catalog } = context;
  const { path, action } = statement;
  const id = catalog.identify(path);
  if (statement.ifExists && !catalog.find(id)) return;
  const old = catalog.require(path);
  if (old.kind !== statement.object)
    throw new UsageError(`${id.name} is a ${old.kind}, and no ${statement.object}.`, { span: path.span });
  const isTemporary = catalog.temporary.has(keyOf(id));
  const [objects, key] = catalog.home(id, isTemporary);
  const store = (object: Table | View): unknown => objects.set(catalog.home(object.id, isTemporary)[1], object);
  if (action.kind === 'rename') {
    const renamed = { ...old, id: { ...id, name: catalog.identify(action.to).name } };
    if (catalog.find(renamed.id)) throw new UsageError(`${renamed.id.name} already exists.`, { span: action.to.span });
    objects.delete(key);
    store(renamed);
  } else if (old.kind === 'table') store(alteredTable(old, statement, context));
  else if (action.kind === 'query') store(defineView({ path, query: action.query, comment: old.comment }, context));
}
