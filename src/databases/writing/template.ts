/** Finds the placeholders of a user's statement, and whether many rows can share one execution of it. */
import { UsageError } from '../../core/errors.ts';
import type { Dialect } from '../dialect.ts';

export interface Template {
  /** The text around the placeholders, without comments: one more piece than there are of them. */
  readonly pieces: readonly string[];
  /** For each placeholder its name, or undefined for `?`. */
  readonly names: readonly (string | undefined)[];
  /** Of `INSERT ... VALUES (...) ...` with every placeholder in the parentheses: what stands before and after them. */
  readonly around?: { readonly head: string; readonly tail: string };
}

const NAME = String.raw`[\p{L}_][\p{L}\p{N}_$]*`;
const PLACEHOLDER = new RegExp(String.raw`^(?:\?|:(${NAME}))$`, 'u');
/** Optimizer hints and version comments are part of the statement. */
const COMMENT = /^(?:--|#(?=.)|\/\*(?![!+]))/s;

function tokenPattern(isMysql: boolean, backslashEscapes: boolean): RegExp {
  const quoted = (quote: string, escapes: boolean): string =>
    escapes ? String.raw`${quote}(?:[^${quote}\\]|\\.)*${quote}` : `${quote}[^${quote}]*${quote}`;
  const own = isMysql
    ? [String.raw`(?:--(?=\s|$)|#)[^\n]*\n?`, quoted('`', false), quoted('"', backslashEscapes)]
    : [
        String.raw`--[^\n\r]*`,
        quoted('"', false),
        `[eE](?:${quoted("'", true)})+`,
        String.raw`(\$[\p{L}_]*\d*\$).*?\1`,
        String.raw`\?\?`,
      ];
  const shared = [String.raw`/\*.*?\*/`, quoted("'", backslashEscapes), '::', `:?${NAME}`, '.'];
  return new RegExp([...own, ...shared].join('|'), 'gsu');
}

function refuse(problem: string, remedy: string): never {
  throw new UsageError(`The statement ${problem}.`, { remedy });
}

function tokenize(sql: string, isMysql: boolean): string[] {
  const [escaping, plain] = [true, false].map((escapes) => sql.match(tokenPattern(isMysql, escapes)) ?? []);
  // If a setting of the server could move a placeholder into or out of a string, a value could become SQL.
  if (escaping.length !== plain.length || escaping.some((token, i) => token !== plain[i])) {
    refuse('has a backslash before a quote, whose meaning depends on the server', 'Write a quote in a string twice.');
  }
  if (plain.some((token) => /^['"`]$/.test(token))) refuse('has a quote that is never closed', 'Close it.');
  const leavesCommentOpen = (token: string, i: number): boolean =>
    token === '/' ? plain[i + 1] === '*' : !isMysql && token.startsWith('/*') && token.includes('/*', 2);
  if (plain.some(leavesCommentOpen)) refuse('has a nested or unclosed comment', 'Take the comment out.');
  const tokens = plain.map((token) => (COMMENT.test(token) ? ' ' : token));
  while (/^[\s;]$/.test(tokens.at(-1) ?? '')) tokens.pop();
  if (tokens.length === 0) refuse('is empty', 'Give an INSERT, REPLACE, MERGE, UPDATE, DELETE or CALL.');
  if (tokens.includes(';')) refuse('holds more than one statement', 'Give one, or call a stored procedure.');
  return tokens;
}

/** The tokens from `(` to `)` that can be repeated for each row. */
function findTuple(tokens: readonly string[]): [start: number, end: number] | undefined {
  const words = tokens.map((token) => token.toUpperCase());
  const values = words.findIndex((word) => word === 'VALUES' || word === 'VALUE');
  const start = words.findIndex((word, i) => i > values && word.trim() !== '');
  const verb = words.find((word) => word.trim() !== '');
  if ((verb !== 'INSERT' && verb !== 'REPLACE') || values < 0 || words[start] !== '(') return undefined;
  // A subquery would see the table as it was before the first row, and not before its own.
  if (words.includes('SELECT') || words.slice(0, values).includes('SET')) return undefined;
  let end = start + 1;
  for (let depth = 1; depth > 0; end++) {
    if (end === words.length) return undefined;
    depth += Number(words[end] === '(') - Number(words[end] === ')');
  }
  const hasSecondTuple = words.slice(end).find((word) => word.trim() !== '') === ',';
  const isOutside = (token: string, i: number): boolean => (i < start || i >= end) && PLACEHOLDER.test(token);
  return hasSecondTuple || tokens.some(isOutside) ? undefined : [start, end];
}

export function parseTemplate(sql: string, dialect: Pick<Dialect, 'name'>): Template {
  const tokens = tokenize(sql, dialect.name === 'MySQL');
  // As in PostgreSQL's JDBC driver, `??` is the operator `?`.
  const text = (part: readonly string[]): string => part.map((token) => (token === '??' ? '?' : token)).join('');
  const tuple = findTuple(tokens);
  const pieces = [''];
  const names: (string | undefined)[] = [];
  for (const token of tuple ? tokens.slice(...tuple) : tokens) {
    const placeholder = PLACEHOLDER.exec(token);
    if (placeholder) {
      names.push(placeholder[1]);
      pieces.push('');
    } else {
      pieces[pieces.length - 1] += text([token]);
    }
  }
  const around = tuple && { head: text(tokens.slice(0, tuple[0])), tail: text(tokens.slice(tuple[1])) };
  return { pieces, names, around };
}
