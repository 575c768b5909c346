import type { Row, Value } from '../core/changes.ts';

/** Stands for one or more values in a Map or in keyed state: equal values give `===` keys, and others never do. */
export type Key = null | boolean | number | bigint | string;

/** Each part shows where it ends, so that no two lists of values give the same text. Stored state depends on this. */
function keyText(value: Value): string {
  if (typeof value === 'string') return `${value.length}"${value}`;
  if (value === null || typeof value !== 'object') return `${value},`;
  if (value instanceof Uint8Array)
    return keyText(Buffer.from(value.buffer, value.byteOffset, value.length).toString('latin1'));
  if (Array.isArray(value)) return `[${value.map(keyText).join('')}]`;
  return `{${Array.from(value as Iterable<Value>, keyText)
    .sort()
    .join('')}}`;
}

/** Keys are comparable only among values of one type. */
export function keyOfValue(value: Value): Key {
  return value === null || typeof value !== 'object' ? value : keyText(value);
}

export function keyOfValues(values: Row): Key {
  return values.length === 1 ? keyOfValue(values[0]) : values.map(keyText).join('');
}

/** Gives the same keys as `keyOfValues` does for those columns. */
export function keySelector(columns: readonly number[]): (row: Row) => Key {
  if (columns.length === 1) {
    const [column] = columns;
    return (row) => keyOfValue(row[column]);
  }
  return (row) => {
    let key = '';
    for (const column of columns) key += keyText(row[column]);
    return key;
  };
}
