/** SQL counts characters and JavaScript counts UTF-16 units. They agree for most text, which takes the short way. */
const SURROGATE = /[\ud800-\udbff]/;

export function characterCount(text: string): number {
  return SURROGATE.test(text) ? Array.from(text).length : text.length;
}

export function sliceCharacters(text: string, start: number, end?: number): string {
  return SURROGATE.test(text) ? Array.from(text).slice(start, end).join('') : text.slice(start, end);
}

/** Counted from 1, as `from` is; 0 where the part is not found. */
export function positionOf(part: string, text: string, from = 1): number {
  if (part === '') return 1;
  const index = text.indexOf(part, from <= 1 ? 0 : sliceCharacters(text, 0, from - 1).length);
  return index < 0 ? 0 : characterCount(text.slice(0, index)) + 1;
}
