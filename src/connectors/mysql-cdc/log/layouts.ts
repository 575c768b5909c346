/**
 * By default the log has only the types of a row's columns. Their names come from the catalog, which knows only the
 * present, so the job carries each table's columns along in its position and holds both against the log's types.
 */
import type { MysqlTable } from '../../../databases/mysql/catalog.ts';
import { baseTypeOf } from '../../../databases/mysql/types.ts';
import type { Layout, LayoutColumn } from '../position.ts';

const TYPE_CODES: readonly (readonly [RegExp, readonly number[]])[] = [
  [/^tinyint$/, [1]],
  [/^smallint$/, [2]],
  [/^mediumint$/, [9]],
  [/^int$/, [3]],
  [/^bigint$/, [8]],
  [/^float$/, [4]],
  [/^double$/, [5]],
  [/^decimal$/, [246]],
  [/^date$/, [10]],
  [/^time$/, [11, 19]],
  [/^datetime$/, [12, 18]],
  [/^timestamp$/, [7, 17]],
  [/^year$/, [13]],
  [/^bit$/, [16]],
  [/^json$/, [245]],
  [/^var/, [15, 141]],
  [/(?:blob|text)$/, [252, 140]],
  [/^(?:char|binary|enum|set)$/, [254]],
];

export function layoutOf({ columns }: MysqlTable): Layout {
  return { columns: columns.map(({ name, typeName, characterSet }) => [name, typeName, characterSet ?? null]) };
}

/** Compares as many columns as both have. */
function agrees(columns: readonly LayoutColumn[], codes: readonly number[]): boolean {
  return columns.slice(0, codes.length).every(([, typeName], i) => {
    const expected = TYPE_CODES.find(([pattern]) => pattern.test(baseTypeOf(typeName)));
    return expected?.[1].includes(codes[i]) ?? true;
  });
}

export function fits({ columns }: Layout, codes: readonly number[]): boolean {
  return columns.length === codes.length && agrees(columns, codes);
}

/** The layout of rows with these type codes, once `known` is in doubt. Undefined where it cannot be told. */
export function chooseLayout(known: Layout, present: Layout | undefined, codes: readonly number[]): Layout | undefined {
  if (present && fits(present, codes)) return present;
  if (fits(known, codes)) return known;
  const named = known.columns.filter(([name]) => !name.startsWith('\0'));
  const hasOnlyGrown = named.every(([name], i) => present?.columns[i]?.[0] === name);
  if (!present || !hasOnlyGrown || codes.length < named.length || !agrees(present.columns, codes)) return undefined;
  // Fewer than the catalog's means that more were added later. More are those that a functional index hides.
  const columns = codes.map((_, i): LayoutColumn => present.columns[i] ?? [`\0${i}`, 'hidden', null]);
  return { columns, isStale: true };
}
