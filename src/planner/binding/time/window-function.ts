/** Binds TUMBLE, HOP, CUMULATE and SESSION as table functions. */
import { UsageError } from '../../../core/errors.ts';
import { didYouMean } from '../../../core/spelling.ts';
import type { Expr, FunctionTable, TableRef } from '../../../sql/ast/query.ts';
import { selectColumns } from '../../plan/nodes/calc.ts';
import { windowed } from '../../plan/time/window.ts';
import type { Binder } from '../binder.ts';
import { columnsOf, type Relation, relationOf } from '../relation.ts';
import { bindScalar } from '../scalar.ts';
import { Scope } from '../scope.ts';
import { bindWindow, DURATIONS, type WindowKind } from './window-call.ts';

type Argument = FunctionTable['args'][number]['value'];

function misuse(kind: WindowKind): UsageError {
  const durations = DURATIONS[kind].join(', ').toLowerCase();
  const [partition, offset] = kind === 'SESSION' ? [' [PARTITION BY keys]', ''] : ['', ' [, offset]'];
  return new UsageError(
    `${kind} is written ${kind}(TABLE data${partition}, DESCRIPTOR(time_column), ${durations}${offset}).`,
  );
}

function inOrder(kind: WindowKind, { args }: FunctionTable): Argument[] {
  const required = ['DATA', 'TIMECOL', ...DURATIONS[kind]];
  const names = kind === 'SESSION' ? required : [...required, 'OFFSET'];
  const ordered: Argument[] = [];
  for (const [index, { name, value }] of args.entries()) {
    const place = name ? names.indexOf(name.text.toUpperCase()) : index;
    if (name && place < 0) {
      const remedy = didYouMean(name.text, names, `Its parameters are ${names.join(', ')}.`);
      throw new UsageError(`${kind} has no parameter '${name.text}'.`, { remedy, span: name.span });
    }
    if (place >= names.length || ordered[place]) throw misuse(kind);
    ordered[place] = value;
  }
  if (required.some((_, place) => !ordered[place])) throw misuse(kind);
  return ordered;
}

function bindColumn(expr: Expr, scope: Scope): number {
  const value = bindScalar(expr, scope);
  if (value.kind !== 'column') throw new UsageError('Only a column can stand here.', { span: expr.span });
  return value.index;
}

export function bindWindowFunction(
  kind: WindowKind,
  ref: FunctionTable,
  binder: Binder,
  bindTable: (table: TableRef) => Relation,
): Relation {
  const [data, descriptor, ...rest] = inOrder(kind, ref);
  const durations = rest.filter((value) => value.kind !== 'table-argument' && value.kind !== 'descriptor');
  if (data.kind !== 'table-argument' || descriptor.kind !== 'descriptor' || durations.length < rest.length)
    throw misuse(kind);
  if (descriptor.columns.length !== 1 || data.orderBy.length > 0 || (kind !== 'SESSION' && data.partitionBy.length > 0))
    throw misuse(kind);

  const table = bindTable(data.table);
  const named = columnsOf(table.names, []);
  const isWhole =
    named.length === table.node.columns.length && named.every(({ name }, i) => name === table.node.columns[i].name);
  const input = isWhole
    ? table.node
    : selectColumns(
        table.node,
        named.map(({ index }) => index),
        named.map(({ name }) => name),
      );
  const scope = new Scope(
    { node: input, names: named.map((column, index) => ({ ...column, index })) },
    { ...binder, outer: undefined },
    kind,
  );
  const [{ text, span }] = descriptor.columns;
  const timeColumn = bindColumn({ kind: 'name', parts: [text], span }, scope);
  const window = bindWindow(kind, input.columns[timeColumn], durations, scope, span);
  const keys = data.partitionBy.flatMap((key) => (key.kind === 'call' && key.name === 'ROW' ? key.args : [key]));
  const partition = keys.map((key) => bindColumn(key, scope));
  return relationOf(
    windowed(input, { window, timeColumn, partition, isGroupWindow: false, span: ref.span }),
    ref.alias,
  );
}
