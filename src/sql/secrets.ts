/**
 * Finds passwords in SQL by the look of the text and not by its tokens, because one stray quote turns every later
 * string inside out, and it is just such text that errors quote.
 */
import { isSecretKey } from '../core/redaction.ts';
import { quoteEnd } from './lexer.ts';

export interface Range {
  readonly start: number;
  readonly end: number;
}

const QUOTES = '\'"`‘’“”＇＂';
const KEY = /([\w.-]+)(['"`‘’“”＇＂]*)\s*([=＝:：]+>?)?\s*/g;
const URL_LOGIN = /(\/\/[^/:@\s]*:)([^?\s]*)@/g;
/** What follows a value that was closed where its author meant it to be. */
const AFTER_VALUE =
  /\s*(?:,\s*(?:'[\w.#-]+'\s*=|\)|--|\/\*|$)|\)\s*(?:[;\r\n]|\*\/|--|LIKE\b|AS\b|$)|;\s*(?:[\r\n]|--|$))|[ \t]*(?:[\r\n]|--|$)/iy;

function endOf(pattern: RegExp, text: string, from: number): number {
  pattern.lastIndex = from;
  return pattern.exec(text)?.index ?? text.length;
}

function quotedValue(text: string, open: number): Range {
  const close = quoteEnd(text, open);
  AFTER_VALUE.lastIndex = close;
  if (close > 0 && AFTER_VALUE.test(text)) return { start: open + 1, end: close - 1 };
  // A JAAS string runs over several lines, so a broken one is hidden up to the next option or the clause's end.
  const nextOption = endOf(/[\r\n]\s*,?\s*(?:'[\w.#-]+'\s*=|\))/g, text, open);
  return { start: open + 1, end: nextOption };
}

function valueAfter(text: string, match: RegExpExecArray): Range | undefined {
  const [whole, key, closingQuote, equals] = match;
  const start = match.index + whole.length;
  const before = text.slice(Math.max(0, match.index - 16), match.index);
  const opensQuote = start < text.length && QUOTES.includes(text[start]);
  if (!closingQuote && equals && /[?&;]$/.test(before))
    return { start, end: endOf(/&|'\s*[,);]|[\r\n]/g, text, start) };
  if (opensQuote) return equals || (closingQuote && text[start] !== '`') ? quotedValue(text, start) : undefined;
  // `a.token = b.token` in a query holds no secret.
  const isOption = (closingQuote !== '' && closingQuote !== '`') || /\bSET\s+$/i.test(before);
  if (!equals || !(isOption || (/pass|pwd/i.test(key) && !/\b(?:ON|AND|OR|WHERE)\s+$/i.test(before)))) return undefined;
  return { start, end: endOf(/[,;]?[ \t]*(?:[\r\n]|$)/g, text, start) };
}

/** In ascending order, and none overlaps another. */
export function secretRanges(text: string): Range[] {
  const found: Range[] = [];
  KEY.lastIndex = 0;
  for (let match = KEY.exec(text); match; match = KEY.exec(text)) {
    const range = isSecretKey(match[1]) ? valueAfter(text, match) : undefined;
    if (!range || range.end <= range.start) continue;
    found.push(range);
    KEY.lastIndex = range.end;
  }
  for (const { index, 1: prefix, 2: password } of text.matchAll(URL_LOGIN))
    found.push({ start: index + prefix.length, end: index + prefix.length + password.length });
  const merged: Range[] = [];
  for (const range of found.sort((a, b) => a.start - b.start)) {
    const last = merged.at(-1);
    if (last && range.start <= last.end) merged[merged.length - 1] = { ...last, end: Math.max(last.end, range.end) };
    else merged.push(range);
  }
  return merged;
}
