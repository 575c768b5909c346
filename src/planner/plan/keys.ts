import type { Expression } from '../../functions/expression.ts';
import { isBinary, isInteger, isText, MAX_LENGTH, type SqlType } from '../../types/sql-type.ts';

/** Indexes of columns. */
export type ColumnSet = readonly number[];

/** Joins multiply keys, and only the smallest are of use. */
const MAX_KEYS = 12;
const INTEGER_DIGITS = { TINYINT: 3, SMALLINT: 5, INT: 10, BIGINT: 19 };

export function unionOf(...sets: readonly ColumnSet[]): number[] {
  return [...new Set(sets.flat())].sort((a, b) => a - b);
}

export function isSubset(part: ColumnSet, whole: ColumnSet): boolean {
  return part.every((column) => whole.includes(column));
}

export function isSameSet(a: ColumnSet, b: ColumnSet | undefined): boolean {
  return b !== undefined && isSubset(a, b) && isSubset(b, a);
}

export function isUniqueBy(keys: readonly ColumnSet[], columns: ColumnSet): boolean {
  return keys.some((key) => isSubset(key, columns));
}

export function shifted(columns: ColumnSet, by: number): number[] {
  return columns.map((column) => column + by);
}

/** The columns before `width`, and those from there on counted anew from 0. */
export function splitAt(columns: ColumnSet, width: number): [number[], number[]] {
  const later = columns.filter((column) => column >= width);
  return [columns.filter((column) => column < width), shifted(later, -width)];
}

/** Drops each key that holds another, and puts the shortest first. */
export function minimalKeys(keys: readonly ColumnSet[]): ColumnSet[] {
  const kept: ColumnSet[] = [];
  for (const key of keys.toSorted((a, b) => a.length - b.length)) if (!isUniqueBy(kept, key)) kept.push(key);
  return kept.slice(0, MAX_KEYS);
}

function keepsValuesApart(from: SqlType, to: SqlType): boolean {
  if (isInteger(from) && isInteger(to)) return INTEGER_DIGITS[to.kind] >= INTEGER_DIGITS[from.kind];
  if (to.kind === 'DECIMAL') {
    if (isInteger(from)) return to.precision - to.scale >= INTEGER_DIGITS[from.kind];
    return from.kind === 'DECIMAL' && to.scale >= from.scale && to.precision - to.scale >= from.precision - from.scale;
  }
  if (to.kind === 'VARCHAR') {
    if (isText(from)) return to.length >= from.length;
    if (isInteger(from)) return to.length > INTEGER_DIGITS[from.kind];
    return to.length === MAX_LENGTH && ['DECIMAL', 'DATE', 'BOOLEAN', 'TIMESTAMP'].includes(from.kind);
  }
  if (to.kind === 'VARBINARY') return isBinary(from) && to.length >= from.length;
  return from.kind === to.kind && 'precision' in from && 'precision' in to && to.precision >= from.precision;
}

/** The column whose different values always give different values of the expression, if there is one. */
export function preservedColumn(expression: Expression): number | undefined {
  if (expression.kind === 'column') return expression.index;
  if (expression.kind !== 'call' || expression.name !== 'CAST') return undefined;
  const [operand] = expression.args;
  return keepsValuesApart(operand.type, expression.type) ? preservedColumn(operand) : undefined;
}

/** The keys that are left after a projection. */
export function projectKeys(keys: readonly ColumnSet[], projections: readonly Expression[]): ColumnSet[] {
  const preserved = projections.map(preservedColumn);
  const placesOf = (column: number): number[] =>
    preserved.flatMap((source, place) => (source === column ? [place] : []));
  const spellings = (key: ColumnSet): ColumnSet[] =>
    key.reduce<ColumnSet[]>(
      (starts, column) =>
        starts.flatMap((start) => placesOf(column).map((place) => [...start, place])).slice(0, MAX_KEYS),
      [[]],
    );
  return minimalKeys(keys.flatMap(spellings));
}
