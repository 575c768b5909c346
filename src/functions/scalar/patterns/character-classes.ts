/** Java's character classes as the inside of JavaScript's, under the `u` flag. */

const POSIX: Readonly<Record<string, string>> = {
  lower: 'a-z',
  upper: 'A-Z',
  ascii: '\\0-\\x7f',
  alpha: 'a-zA-Z',
  digit: '0-9',
  alnum: 'a-zA-Z0-9',
  punct: '!-\\/:-@\\[-`\\{-~',
  graph: '!-~',
  print: ' -~',
  blank: ' \\t',
  cntrl: '\\0-\\x1f\\x7f',
  xdigit: '0-9a-fA-F',
  space: ' \\t-\\r',
  whitespace: ' \\t-\\r',
};

const JAVA_NAMES: Readonly<Record<string, string>> = {
  javaLowerCase: '\\p{Lowercase}',
  javaUpperCase: '\\p{Uppercase}',
  javaWhitespace: '\\p{White_Space}',
  javaLetter: '\\p{L}',
  javaDigit: '\\p{Nd}',
  javaLetterOrDigit: '\\p{L}\\p{Nd}',
  InCJKUnifiedIdeographs: '\\u4e00-\\u9fff',
  InCJK_Unified_Ideographs: '\\u4e00-\\u9fff',
  InBasicLatin: '\\0-\\x7f',
};

export const SHORTHANDS: Readonly<Record<string, string>> = {
  d: '0-9',
  w: 'a-zA-Z0-9_',
  s: POSIX.space,
  h: ' \\t\\xa0\\u1680\\u180e\\u2000-\\u200a\\u202f\\u205f\\u3000',
  v: '\\n-\\r\\x85\\u2028\\u2029',
};

export function posixClass(name: string): string | undefined {
  return Object.hasOwn(POSIX, name.toLowerCase()) ? POSIX[name.toLowerCase()] : undefined;
}

function isKnown(property: string): boolean {
  try {
    return new RegExp(property, 'u').unicode;
  } catch {
    return false;
  }
}

/** What stands in `\p{...}`. Throws a SyntaxError for an unknown name. */
export function propertyClass(name: string): string {
  const bare = name.replace(/^(?:Is|In|(?:script|sc|general_category|gc)=)/, '');
  const capitalised = bare.charAt(0).toUpperCase() + bare.slice(1).toLowerCase();
  const candidates = [bare, `Script=${bare}`, `Script=${capitalised}`].map((one) => `\\p{${one}}`);
  const found = Object.hasOwn(JAVA_NAMES, name) ? JAVA_NAMES[name] : (posixClass(name) ?? candidates.find(isKnown));
  if (found === undefined) throw new SyntaxError(`Unknown character property ${name}`);
  return found;
}

export function escaped(code: number): string {
  return `\\u{${code.toString(16)}}`;
}

/** The range, and under `(?i)` the other case of its ASCII letters, or under `(?iu)` of a single character. */
export function rangeClass(from: number, to: number, flags: string): string {
  let source = from === to ? escaped(from) : `${escaped(from)}-${escaped(to)}`;
  if (!flags.includes('i')) return source;
  for (const [first, shift] of [
    [65, 32],
    [97, -32],
  ]) {
    const [low, high] = [Math.max(from, first), Math.min(to, first + 25)];
    if (low <= high) source += `${escaped(low + shift)}-${escaped(high + shift)}`;
  }
  if (from !== to || !/u/i.test(flags)) return source;
  const cases = [String.fromCodePoint(from).toLowerCase(), String.fromCodePoint(from).toUpperCase()];
  return source + cases.map((other) => (other.length === 1 ? escaped(other.charCodeAt(0)) : '')).join('');
}
