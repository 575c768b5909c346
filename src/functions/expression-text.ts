import type { Value } from '../core/changes.ts';
import { formatDecimal } from '../types/decimal.ts';
import type { Exact } from '../types/exact.ts';
import { keyOfValue } from '../types/key.ts';
import { isText, type SqlType, typeText, withNullability } from '../types/sql-type.ts';
import { formatDate, formatTime, formatTimestamp } from '../types/temporal-text.ts';
import type { Call, Expression, Literal } from './expression.ts';

const INFIX = new Set('+ - * / % || = <> < <= > >= LIKE'.split(' '))
  .add('IS DISTINCT FROM')
  .add('IS NOT DISTINCT FROM');

/** A value as a SQL literal, for EXPLAIN and errors. */
export function literalText(value: Value, type: SqlType): string {
  if (value === null) return 'NULL';
  if (isText(type)) return `'${String(value).replaceAll("'", "''")}'`;
  if (value instanceof Uint8Array) return `X'${Buffer.from(value).toString('hex')}'`;
  switch (type.kind) {
    case 'BOOLEAN':
      return value ? 'TRUE' : 'FALSE';
    case 'DECIMAL':
      return formatDecimal(value as Exact, type.scale);
    case 'DATE':
      return `DATE '${formatDate(value as number)}'`;
    case 'TIME':
      return `TIME '${formatTime(value as number, Math.min(type.precision, 3))}'`;
    case 'TIMESTAMP':
    case 'TIMESTAMP_LTZ':
      return `${type.kind} '${formatTimestamp(value as Exact, type.precision)}'`;
    case 'INTERVAL_YEAR_MONTH':
      return `INTERVAL '${value}' MONTH`;
    case 'INTERVAL_DAY_TIME':
      return `INTERVAL '${(value as number) / 1000}' SECOND`;
    case 'ARRAY':
      return `ARRAY[${(value as Value[]).map((element) => literalText(element, type.element)).join(', ')}]`;
    case 'ROW':
      return `ROW(${type.fields.map((field, i) => literalText((value as Value[])[i], field.type)).join(', ')})`;
    case 'MAP':
      return `MAP[${Array.from(value as Map<Value, Value>, ([key, entry]) => `${literalText(key, type.key)}, ${literalText(entry, type.value)}`).join(', ')}]`;
    default:
      return String(keyOfValue(value));
  }
}

function isOperator(expression: Expression): boolean {
  if (expression.kind !== 'call') return expression.kind === 'and' || expression.kind === 'or';
  return INFIX.has(expression.name) || /^(IS |IN$|NOT$)/.test(expression.name);
}

function callText({ name, args, type }: Call, texts: readonly string[]): string {
  const operands = texts.map((text, i) => (isOperator(args[i]) ? `(${text})` : text));
  if (INFIX.has(name) && args.length <= 2) return args.length === 1 ? name + operands[0] : operands.join(` ${name} `);
  if (name.startsWith('IS ') && args.length === 1) return `${operands[0]} ${name}`;
  switch (name) {
    case 'CAST':
    case 'TRY_CAST':
      return `${name}(${texts[0]} AS ${typeText(withNullability(type, true))})`;
    case 'NOT':
      return `NOT ${operands[0]}`;
    case 'IN':
      return `${operands[0]} IN (${texts[1].slice('ARRAY['.length, -1)})`;
    case 'ITEM':
      return `${operands[0]}[${texts[1]}]`;
    case '.':
      return `${operands[0]}.${(args[1] as Literal).value}`;
    case 'ARRAY':
    case 'MAP':
      return `${name}[${texts.join(', ')}]`;
    default:
      return `${name}(${texts.join(', ')})`;
  }
}

/** The expression as SQL. A column goes by `columnNames`, else by its own name, else as `$index`. */
export function expressionText(expression: Expression, columnNames?: readonly string[]): string {
  if (expression.kind === 'column') return columnNames?.[expression.index] ?? expression.name ?? `$${expression.index}`;
  if (expression.kind === 'literal')
    return expression.keyword ? String(expression.value) : literalText(expression.value, expression.type);
  const texts = expression.args.map((argument) => expressionText(argument, columnNames));
  switch (expression.kind) {
    case 'call':
      return callText(expression, texts);
    case 'or':
      return texts.join(' OR ');
    case 'and':
      return texts.map((text, i) => (expression.args[i].kind === 'or' ? `(${text})` : text)).join(' AND ');
    case 'coalesce':
      return `COALESCE(${texts.join(', ')})`;
    case 'case': {
      const word = (i: number): string => (i % 2 === 1 ? 'THEN' : i === texts.length - 1 ? 'ELSE' : 'WHEN');
      return `CASE ${texts.map((text, i) => `${word(i)} ${text}`).join(' ')} END`;
    }
  }
}
