export interface Token {
  /** `quoted` is a name in backticks. An `invalid` token is an error only once the parser reaches it. */
  readonly kind: 'word' | 'quoted' | 'string' | 'number' | 'symbol' | 'invalid' | 'end';
  /** Without quotes. For an invalid token, what is wrong. */
  readonly text: string;
  /** What the grammar matches: a word in upper case, or a symbol. Empty for the rest. */
  readonly key: string;
  readonly start: number;
  readonly end: number;
  readonly remedy?: string;
}

/** `\s` covers the no-break and ideographic spaces and the BOM; the rest are the zero-width ones of pasted text. */
const BLANK = /[\s\u200b\u2060]+|(?:--|\/\/)[^\r\n]*|\/\*(?!\+)[\s\S]*?\*\//y;
const ASCII_WORD = /[A-Za-z_$][\w$]*(?![\w$\u0080-\uffff])/y;
const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?/y;
const SYMBOL = /\/\*\+|\*\/|<>|<=|>=|!=|=>|\|\||::|[-+*/%=<>(),;.[\]{}?:|^&]/y;
const TYPOGRAPHIC_QUOTES = '‘’“”„‚′´「」＇＂｀';
const LOOKALIKES: Readonly<Record<string, string>> = {
  '。': '.',
  '、': ',',
  '【': '[',
  '】': ']',
  '–': '-',
  '—': '-',
  '−': '-',
};

let unicodeWord: RegExp | undefined;

function matchAt(pattern: RegExp, text: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0];
}

function wordAt(text: string, at: number): string | undefined {
  const word = matchAt(ASCII_WORD, text, at);
  if (word !== undefined || !/[A-Za-z_$\u0080-\uffff]/.test(text[at])) return word;
  unicodeWord ??= /[\p{L}_$][\p{L}\p{M}\p{N}_$]*/uy;
  return matchAt(unicodeWord, text, at);
}

function invalid(start: number, end: number, text: string, remedy?: string): Token {
  return { kind: 'invalid', text, key: '', start, end, remedy };
}

/** The offset just past the closing quote, where a doubled quote stands for itself; -1 if there is none. */
export function quoteEnd(text: string, start: number): number {
  const quote = text[start];
  let at = text.indexOf(quote, start + 1);
  while (at >= 0 && text[at + 1] === quote) at = text.indexOf(quote, at + 2);
  return at < 0 ? -1 : at + 1;
}

function quoted(text: string, start: number): Token {
  const quote = text[start];
  const end = quoteEnd(text, start);
  if (quote === '"') {
    const remedy = "Put text in single quotes ('text') and a name in backticks (`name`).";
    return invalid(start, Math.max(end, start + 1), 'Double quotes mean nothing in Flink SQL.', remedy);
  }
  const what = quote === "'" ? 'string' : 'quoted name';
  if (end < 0) {
    const pasted = /[‘’]/.test(text.slice(start).split('\n', 1)[0])
      ? 'A typographic quote (’) does not close it. '
      : '';
    const remedy = `${pasted}Close it with ${quote}, and write a ${quote} inside it twice. The missing quote may be further up.`;
    return invalid(start, text.length, `This ${what} is never closed.`, remedy);
  }
  const content = text.slice(start + 1, end - 1).replaceAll(quote + quote, quote);
  return { kind: quote === "'" ? 'string' : 'quoted', text: content, key: '', start, end };
}

function strayCharacter(text: string, start: number): Token {
  const code = text.codePointAt(start) ?? 0;
  const character = String.fromCodePoint(code);
  const stray = (message: string, remedy?: string): Token => invalid(start, start + character.length, message, remedy);
  if (TYPOGRAPHIC_QUOTES.includes(character))
    return stray(
      `${character} is a typographic quote, as pasted text often has.`,
      "Replace it with the plain quote '.",
    );
  const plain = code > 0xff00 && code < 0xff5f ? String.fromCharCode(code - 0xfee0) : LOOKALIKES[character];
  if (plain)
    return stray(`${character} is full-width or typographic punctuation.`, `Replace it with the plain ${plain}`);
  if (code === 0xfffd || code === 0) return stray('The text here is not valid UTF-8.', 'Save the file as UTF-8.');
  if (character === '#') return stray('# does not start a comment in SQL.', 'Start a comment with --.');
  const number = `U+${code.toString(16).toUpperCase().padStart(4, '0')}`;
  return stray(`Unexpected character ${code > 32 && code < 127 ? character : number}.`);
}

/** The first token at or after `from`. It never throws. */
export function scan(text: string, from: number): Token {
  let start = from;
  for (let blank = matchAt(BLANK, text, start); blank; blank = matchAt(BLANK, text, start)) start += blank.length;
  if (start >= text.length) return { kind: 'end', text: '', key: '', start, end: start };
  if ('\'`"'.includes(text[start])) return quoted(text, start);
  if (text.startsWith('${', start)) {
    const remedy = 'Variables are filled in only inside the quoted value of an option or a SET.';
    return invalid(start, start + 2, 'A ${...} placeholder cannot stand here.', remedy);
  }
  const word = wordAt(text, start);
  if (word) return { kind: 'word', text: word, key: word.toUpperCase(), start, end: start + word.length };
  const number = matchAt(NUMBER, text, start);
  if (number) return { kind: 'number', text: number, key: '', start, end: start + number.length };
  if (text.startsWith('/*', start) && text[start + 2] !== '+')
    return invalid(start, text.length, 'This comment is never closed.', 'Close it with */.');
  const symbol = matchAt(SYMBOL, text, start);
  if (symbol) return { kind: 'symbol', text: symbol, key: symbol, start, end: start + symbol.length };
  return strayCharacter(text, start);
}
