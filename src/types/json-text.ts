import type { Row } from '../core/changes.ts';
import { toExternal } from './external.ts';
import { type Field, Types } from './sql-type.ts';

function jsonText(value: unknown): string {
  if (typeof value === 'bigint') return String(value);
  if (value instanceof Uint8Array) return `"${Buffer.from(value).toString('base64')}"`;
  if (Array.isArray(value)) return `[${value.map(jsonText).join(',')}]`;
  if (typeof value !== 'object' || value === null) {
    return JSON.stringify(typeof value === 'number' && !Number.isFinite(value) ? String(value) : value);
  }
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return `{${entries.map(([key, item]) => `${JSON.stringify(String(key))}:${jsonText(item)}`).join(',')}}`;
}

/** Writes rows as JSON objects for people and scripts. A BIGINT keeps every digit, and a DECIMAL is a string. */
export function jsonObjectWriter(columns: readonly Field[]): (row: Row) => string {
  const external = toExternal(Types.row(columns));
  return (row) => jsonText(external(row));
}
