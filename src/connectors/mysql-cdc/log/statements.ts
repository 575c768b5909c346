/** What a statement in the log means for a captured table. It is never parsed in full, so no DDL can stop a job. */
import type { TableName } from '../../../databases/table.ts';

export type Effect = 'alters' | 'empties' | 'writes';

const TOKEN = /\/\*(?!!).*?\*\/|(?:--\s|#)[^\n]*|'(?:[^'\\]|\\.)*'|`((?:[^`]|``)+)`|"([^"]+)"|([\p{L}\p{N}_$]+|\.)/gsu;
/** The table is named early, and a statement that carries rows may be very long. */
const READ_CHARACTERS = 16_384;

function effectOf(words: string): Effect | undefined {
  if (
    /^(?:truncate|drop table|create or replace table)\b|^alter .*\b(?:truncate|drop|exchange) partition\b/.test(words)
  )
    return 'empties';
  if (/^(?:alter|rename|create table|(?:create|drop) (?:\w+ )?index)\b/.test(words)) return 'alters';
  return /^(?:insert|replace|update|delete|load)\b/.test(words) ? 'writes' : undefined;
}

/** `database` is the statement's default. The tables may include one that it only mentions. */
export function readStatement<T extends Required<TableName>>(
  sql: string,
  database: string,
  tables: readonly T[],
): { readonly effect: Effect; readonly tables: T[] } | undefined {
  const words = Array.from(
    sql.slice(0, READ_CHARACTERS).matchAll(TOKEN),
    ([, quoted, ansi, bare]) => quoted?.replaceAll('``', '`') ?? ansi ?? bare,
  )
    .filter(Boolean)
    .map((word) => word.toLowerCase());
  const effect = effectOf(words.slice(0, 16).join(' '));
  const isNamed = ({ schema, name }: T): boolean =>
    words.some((word, i) => {
      const qualifier = words[i - 1] === '.' ? words[i - 2] : database.toLowerCase();
      return word === name.toLowerCase() && qualifier === schema.toLowerCase();
    });
  return effect && { effect, tables: tables.filter(isNamed) };
}
