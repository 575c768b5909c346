import type { Row, Value } from '../../core/changes.ts';
import type { CompareRows } from '../rows.ts';

export interface Order {
  readonly columns: readonly number[];
  /** Compares lists of the values of those columns. */
  readonly compare: CompareRows;
}

/** Where a row stands in sorted state: its sort values, and then a number that puts ties in order of arrival. */
export type Place = Row;

export function placeOf({ columns }: Order, row: Row, arrival: number): Place {
  // Made at its size, since `push` would leave spare room in every place that is kept.
  const place = new Array<Value>(columns.length + 1);
  for (let i = 0; i < columns.length; i++) place[i] = row[columns[i]];
  place[columns.length] = arrival;
  return place;
}

export function arrivalOf(place: Place): number {
  return place[place.length - 1] as number;
}

export function placeComparator({ compare }: Order): CompareRows {
  return (a, b) => compare(a, b) || arrivalOf(a) - arrivalOf(b);
}
