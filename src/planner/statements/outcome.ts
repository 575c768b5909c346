import type { Row } from '../../core/changes.ts';
import type { TableSink } from '../../plugin/sink.ts';
import { type Field, Types } from '../../types/sql-type.ts';
import type { BoundInsert } from './insert.ts';

export type Outcome =
  | { readonly kind: 'done' }
  | { readonly kind: 'rows'; readonly columns: readonly Field[]; readonly rows: readonly Row[] }
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'inserts'; readonly inserts: readonly BoundInsert[] }
  | { readonly kind: 'query'; readonly columns: readonly Field[]; into(sink: TableSink): BoundInsert };

export const DONE: Outcome = { kind: 'done' };

/** A column is BOOLEAN if its values are, and otherwise STRING. */
export function listing(names: readonly string[], rows: readonly (readonly (string | boolean | null)[])[]): Outcome {
  const columns = names.map((name, index) => ({
    name,
    type: typeof rows[0]?.[index] === 'boolean' ? Types.BOOLEAN : Types.STRING,
  }));
  return { kind: 'rows', columns, rows };
}
