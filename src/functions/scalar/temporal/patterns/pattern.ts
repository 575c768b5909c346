/** Java's date patterns, in US English. */
import { RecordError } from '../../../../core/errors.ts';

/** Flink uses DateTimeFormatter for some functions, and the older, lenient SimpleDateFormat for others. */
export type Dialect = 'modern' | 'legacy';

export type Part =
  string | { readonly letter: string; readonly count: number } | { readonly optional: readonly Part[] };

export const MONTH_NAMES =
  'January February March April May June July August September October November December'.split(' ');
export const DAY_NAMES = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');

const LETTERS: Readonly<Record<Dialect, string>> = {
  modern: 'GuyYDMLdQqwWEecFahKkHmsSAnNVzOXxZ',
  legacy: 'GyYMLwWDdFEuaHkKhmsSzZX',
};
const PIECE = /'(?:[^']|'')*'|([A-Za-z])\1*|[\s\S]/g;

export function parsePattern(pattern: string, dialect: Dialect): Part[] {
  const refuse = (why: string): never => {
    const remedy = "Patterns are Java's, such as 'yyyy-MM-dd HH:mm:ss'. Quote other letters: ''T''.";
    throw new RecordError(`the date pattern ${why}`, { remedy });
  };
  const open: Part[][] = [[]];
  for (const [piece, letter] of pattern.matchAll(PIECE)) {
    const parts = open[open.length - 1];
    if (piece === "'") refuse('has an unpaired quote');
    if (letter && !LETTERS[dialect].includes(letter)) refuse(`has the unknown letter ${letter}`);
    if (letter) parts.push({ letter, count: piece.length });
    else if (piece.startsWith("'")) parts.push(piece.slice(1, -1).replaceAll("''", "'") || "'");
    else if (dialect === 'modern' && piece === '[') {
      const optional: Part[] = [];
      parts.push({ optional });
      open.push(optional);
    } else if (dialect === 'modern' && piece === ']' && open.length > 1) open.pop();
    else parts.push(piece);
  }
  return open[0];
}
