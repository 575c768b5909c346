import { type Span, type SqlText, UsageError } from '../core/errors.ts';
import { nearest } from '../core/spelling.ts';
import type { Name, Path } from './ast/names.ts';
import { CLAUSE_WORDS, RESERVED, STATEMENT_WORDS } from './keywords.ts';
import { scan, type Token } from './lexer.ts';
import { secretRanges } from './secrets.ts';

/** Later stages recurse over the tree. A level of nesting costs them more stack than a link in `a + b + c` does. */
const MAX_HEIGHT = 1000;
const NESTING_COST = 5;

/** Walks the tokens for the grammar, and words its errors. */
export class Cursor {
  readonly source: SqlText;
  token: Token;
  #previous: Token | undefined;
  #ahead: Token[] = [];
  /** The keywords that were tried at this token, from which an error picks the nearest. */
  #tried: string[] = [];
  #depth = 0;
  #height = 0;

  constructor(source: SqlText) {
    this.source = source;
    this.token = scan(source.text, 0);
  }

  peek(distance = 1): Token {
    while (this.#ahead.length < distance)
      this.#ahead.push(scan(this.source.text, (this.#ahead.at(-1) ?? this.token).end));
    return distance === 0 ? this.token : this.#ahead[distance - 1];
  }

  next(): Token {
    const taken = this.token;
    this.#previous = taken;
    this.token = this.#ahead.shift() ?? scan(this.source.text, taken.end);
    this.#tried.length = 0;
    return taken;
  }

  /** Takes the text up to `end` as it stands, for what is not made of tokens. */
  takeRaw(start: number, end: number): Name {
    this.token = { kind: 'string', text: this.source.text.slice(start, end), key: '', start, end };
    this.#ahead = [];
    return this.#nameOf(this.next());
  }

  /** Whether these keywords or symbols come next, in this order. */
  at(...keys: string[]): boolean {
    this.#tried.push(keys[0]);
    return keys.every((key, i) => this.peek(i).key === key);
  }

  accept(...keys: string[]): boolean {
    if (!this.at(...keys)) return false;
    for (const _ of keys) this.next();
    return true;
  }

  expect(...keys: string[]): void {
    for (const key of keys) if (!this.accept(key)) this.fail(/\w/.test(key) ? key : `'${key}'`);
  }

  acceptOneOf<const K extends string>(...keys: K[]): K | undefined {
    return keys.find((key) => this.accept(key));
  }

  expectOneOf<const K extends string>(...keys: K[]): K {
    return this.acceptOneOf(...keys) ?? this.fail(`${keys.slice(0, -1).join(', ')} or ${keys.at(-1)}`);
  }

  /** From the start of `first` to the end of the last token taken. */
  spanFrom(first: { readonly start: number }): Span {
    return { source: this.source, start: first.start, end: Math.max(first.start, this.#previous?.end ?? 0) };
  }

  spanOf({ start, end }: Token): Span {
    return { source: this.source, start, end };
  }

  atName(): boolean {
    return this.token.kind === 'quoted' || (this.token.kind === 'word' && !RESERVED.has(this.token.key));
  }

  name(what = 'a name'): Name {
    if (this.atName()) return this.#nameOf(this.next());
    const reserved = this.token.kind === 'word' && !this.#isSecret(this.token);
    return this.fail(
      what,
      reserved ? `If it is meant as a name, write it in backticks: \`${this.token.text}\`.` : undefined,
    );
  }

  /** For places where no keyword can stand, such as after a dot. */
  anyName(what = 'a name'): Name {
    return this.token.kind === 'word' ? this.#nameOf(this.next()) : this.name(what);
  }

  path(what = 'a name'): Path {
    const first = this.token;
    const parts = [this.name(what).text];
    while (this.accept('.')) parts.push(this.anyName().text);
    if (parts.length > 3) this.refuse('A name has at most three parts: catalog.database.name.', this.spanFrom(first));
    return { parts, span: this.spanFrom(first) };
  }

  string(what = 'a string in single quotes'): Name {
    return this.token.kind === 'string' ? this.#nameOf(this.next()) : this.fail(what);
  }

  integer(what = 'a whole number'): number {
    return this.token.kind === 'number' && /^\d+$/.test(this.token.text) ? Number(this.next().text) : this.fail(what);
  }

  list<T>(item: () => T): T[] {
    const items = [item()];
    while (this.accept(',')) items.push(item());
    return items;
  }

  /** A list in parentheses, with at least one item. */
  parenthesized<T>(item: () => T): T[] {
    this.expect('(');
    const items = this.list(item);
    this.closeList(')');
    return items;
  }

  closeList(bracket: string): void {
    if (!this.accept(bracket)) this.fail(`',' or '${bracket}'`);
  }

  names(): Name[] {
    return this.parenthesized(() => this.name('a column name'));
  }

  nested<T>(parse: () => T): T {
    const outerHeight = this.#height;
    this.#depth += NESTING_COST;
    this.#height = this.#depth;
    this.link();
    const result = parse();
    this.#depth -= NESTING_COST;
    this.#height = Math.max(outerHeight, this.#height);
    return result;
  }

  /** Counts a node that a loop puts on top of what it has parsed so far. */
  link(): void {
    if (++this.#height <= MAX_HEIGHT) return;
    const limits = `${MAX_HEIGHT / NESTING_COST} levels of nesting, or ${MAX_HEIGHT} operators or joins in one chain`;
    this.refuse(
      `This statement is nested too deeply: the limit is about ${limits}.`,
      undefined,
      'Split it into views.',
    );
  }

  refuse(message: string, span = this.spanOf(this.token), remedy?: string): never {
    throw new UsageError(message, { span, remedy });
  }

  unsupported(feature: string, remedy?: string): never {
    return this.refuse(`${feature} is not supported.`, undefined, remedy);
  }

  fail(expected: string, remedy?: string): never {
    const { token } = this;
    if (this.#isSecret(token)) {
      const advice = "Put the value in single quotes, and write a ' inside it twice.";
      this.refuse(`Syntax error in or after a secret value: expected ${expected}.`, undefined, advice);
    }
    if (token.kind === 'invalid') this.refuse(token.text, undefined, token.remedy);
    const span = token.kind === 'end' ? this.spanFrom({ start: this.#previous?.end ?? 0 }) : this.spanOf(token);
    return this.refuse(
      `Syntax error: expected ${expected}, but found ${describe(token)}.`,
      span,
      this.#advice() ?? remedy,
    );
  }

  #advice(): string | undefined {
    const { token } = this;
    const previous = this.#previous;
    const misspelt = (word: Token | undefined, candidates: Iterable<string>): string | undefined => {
      if (word?.kind !== 'word' || word.text.length < 3 || RESERVED.has(word.key) || this.#isSecret(word))
        return undefined;
      const keyword = nearest(word.key, candidates);
      return keyword && keyword !== word.key ? `Did you mean ${keyword} in place of '${word.text}'?` : undefined;
    };
    if (previous?.kind === 'string' && /[‘’]/.test(previous.text))
      return "The string before this holds a typographic quote (’), which does not close it. Replace it with the plain '.";
    if (previous?.key === ',' && (token.key === ')' || token.key === 'FROM')) return 'Remove the comma before it.';
    if (this.#tried.includes(';') && STATEMENT_WORDS.has(token.key)) return 'Is the semicolon before it missing?';
    // A misspelt keyword often passes for an alias, so that the fault shows one token later.
    return misspelt(token, this.#tried) ?? misspelt(previous, CLAUSE_WORDS);
  }

  #isSecret(token: Token): boolean {
    const isInside = ({ start, end }: { start: number; end: number }): boolean =>
      start <= token.start && token.start < end;
    return secretRanges(this.source.text).some(isInside) && !/never closed|typographic/.test(token.text);
  }

  #nameOf(token: Token): Name {
    return { text: token.text, span: this.spanOf(token) };
  }
}

function describe(token: Token): string {
  if (token.kind === 'end') return 'the end of the text';
  if (token.kind === 'string') return 'a string';
  if (token.kind === 'quoted') return 'a quoted name';
  return `'${token.text.slice(0, 60)}'`;
}
