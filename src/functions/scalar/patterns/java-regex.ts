/** Translates java.util.regex, whose inline flags, possessive quantifiers and nested classes JavaScript lacks. */
import { propertyClass, rangeClass, SHORTHANDS } from './character-classes.ts';

export interface JavaRegex {
  /** It has the `g` flag, so set `lastIndex` before `exec`. */
  readonly expression: RegExp;
  /** Where in a match each of the pattern's own groups is; the first is 0. */
  readonly groups: readonly number[];
}

const LINE_END = '\\n\\r\\x85\\u2028\\u2029';
const INPUT_END = `(?=(?:\\r\\n|[${LINE_END}])?$)`;
const ASSERTIONS: Readonly<Record<string, string>> = {
  b: '\\b',
  B: '\\B',
  A: '^',
  G: '^',
  z: '$',
  Z: INPUT_END,
  R: `(?:\\r\\n|[${SHORTHANDS.v}])`,
};
const CONTROLS: Readonly<Record<string, number>> = { t: 9, n: 10, f: 12, r: 13, a: 7, e: 27 };

/** A character, or the inside of a class and whether it is negated. */
type Escape = number | { readonly inside: string; readonly negated: boolean };

class Translator {
  /** The names given to the pattern's own groups, in order. */
  readonly groupNames: string[] = [];
  #rest: string;
  #flags = '';
  #atomics = 0;

  constructor(pattern: string) {
    const quote = (all: string, text?: string): string => text?.replace(/[^\w\u0080-\uffff]/g, '\\$&') ?? all;
    this.#rest = pattern.replace(/\\Q(.*?)(?:\\E|$)|\\./gs, quote);
  }

  translate(): string {
    const source = this.#alternatives();
    if (this.#rest !== '') throw new SyntaxError('Unmatched )');
    return source;
  }

  #take(pattern: RegExp): RegExpExecArray | null {
    const match = pattern.exec(this.#rest);
    if (match) this.#rest = this.#rest.slice(match[0].length);
    return match;
  }

  #character(): number {
    const code = this.#take(/^./su)?.[0].codePointAt(0);
    if (code === undefined) throw new SyntaxError('Unexpected end');
    return code;
  }

  /** A lookahead never gives back what it matched. */
  #atomic(source: string): string {
    const name = `_a${this.#atomics++}`;
    return `(?:(?=(?<${name}>${source}))\\k<${name}>)`;
  }

  #alternatives(): string {
    let source = '';
    for (;;) {
      if (this.#flags.includes('x')) this.#take(/^(?:\s|#.*)+/);
      if (this.#rest === '' || this.#rest.startsWith(')')) return source;
      if (this.#take(/^\|/)) source += '|';
      else source += this.#quantified(this.#atom());
    }
  }

  #quantified(atom: string): string {
    const match = this.#take(/^([*+?]|\{\d+(?:,\d*)?\})([?+]?)/);
    if (!match) return atom;
    return match[2] === '+' ? this.#atomic(`(?:${atom})${match[1]}`) : `(?:${atom})${match[0]}`;
  }

  #atom(): string {
    const has = (flag: string): boolean => this.#flags.includes(flag);
    if (/^[*+?{]/.test(this.#rest)) throw new SyntaxError('Nothing to repeat');
    if (this.#take(/^\(/)) return this.#group();
    if (this.#take(/^\[/)) return this.#class();
    if (this.#take(/^\./)) return has('s') ? '[^]' : `[^${LINE_END}]`;
    if (this.#take(/^\^/)) return has('m') ? `(?:^|(?<=[${LINE_END}])(?!$))` : '^';
    if (this.#take(/^\$/)) return has('m') ? `(?=[${LINE_END}]|$)` : INPUT_END;
    const special = this.#take(/^\\(?:([bBAGzZR])|([1-9])|k<(\w+)>)/);
    if (special)
      return special[1] ? ASSERTIONS[special[1]] : `\\k<${special[3] ?? this.groupNames[Number(special[2]) - 1]}>`;
    const item = this.#take(/^\\/) ? this.#escape() : this.#character();
    return typeof item === 'number'
      ? `[${rangeClass(item, item, this.#flags)}]`
      : `[${item.negated ? '^' : ''}${item.inside}]`;
  }

  #group(): string {
    const outer = this.#flags;
    const flags = this.#take(/^\?([idmsuxU]*)(?:-([idmsuxU]*))?([:)])/);
    if (flags)
      this.#flags = Array.from(outer + flags[1])
        .filter((flag) => !flags[2]?.includes(flag))
        .join('');
    if (flags?.[3] === ')') return '';
    let opening = flags ? '?:' : this.#take(/^\?(?:<?[=!]|>)/)?.[0];
    if (!opening) {
      this.groupNames.push(this.#take(/^\?<([A-Za-z][A-Za-z\d]*)>/)?.[1] ?? `_g${this.groupNames.length}`);
      opening = `?<${this.groupNames.at(-1)}>`;
    }
    const inside = this.#alternatives();
    if (!this.#take(/^\)/)) throw new SyntaxError('Unclosed group');
    this.#flags = outer;
    return opening === '?>' ? this.#atomic(inside) : `(${opening}${inside})`;
  }

  #escape(): Escape {
    const pair = this.#take(/^u(d[89ab][\da-f]{2})\\u(d[c-f][\da-f]{2})/i);
    if (pair)
      return String.fromCharCode(Number.parseInt(pair[1], 16), Number.parseInt(pair[2], 16)).codePointAt(0) ?? 0;
    const coded = this.#take(/^(?:x\{([\da-fA-F]+)\}|x([\da-fA-F]{2})|u([\da-fA-F]{4})|0([0-3]?[0-7]{1,2})|c(.))/);
    if (coded?.[5]) return coded[5].charCodeAt(0) ^ 64;
    if (coded) return coded[4] ? Number.parseInt(coded[4], 8) : Number.parseInt(coded[1] ?? coded[2] ?? coded[3], 16);
    const property = this.#take(/^([pP])(?:\{([\w=]+)\}|(\w))/);
    if (property) return { inside: propertyClass(property[2] ?? property[3]), negated: property[1] === 'P' };
    const letter = this.#take(/^[A-Za-z]/)?.[0];
    if (!letter || CONTROLS[letter]) return letter ? CONTROLS[letter] : this.#character();
    const inside = SHORTHANDS[letter.toLowerCase()];
    if (!inside) throw new SyntaxError(`Unknown escape \\${letter}`);
    return { inside, negated: letter < 'a' };
  }

  /** The members up to `]` or `&&`, as something that matches one character. */
  #union(isFirst: boolean): string {
    const nested: string[] = [];
    let inside = '';
    const member = (): Escape => (this.#take(/^\\/) ? this.#escape() : this.#character());
    // A ] that comes first is a member.
    for (let first = isFirst; first || !/^(?:\]|&&)/.test(this.#rest); first = false) {
      if (this.#take(/^\[/)) {
        nested.push(this.#class());
        continue;
      }
      const from = member();
      const to = typeof from === 'number' && this.#take(/^-(?![[\]])/) ? member() : from;
      if (typeof from === 'number') inside += rangeClass(from, typeof to === 'number' ? to : -1, this.#flags);
      else if (from.negated) nested.push(`[^${from.inside}]`);
      else inside += from.inside;
    }
    return nested.length === 0 ? `[${inside}]` : `(?:[${inside}]|${nested.join('|')})`;
  }

  #class(): string {
    const negated = this.#take(/^\^/);
    let source = this.#union(true);
    while (this.#take(/^&&/)) source = `(?:(?=${source})${this.#union(false)})`;
    this.#take(/^\]/);
    if (!negated) return source;
    return source.startsWith('[') ? `[^${source.slice(1)}` : `(?:(?!${source})[^])`;
  }
}

/** Undefined for a pattern that Java would refuse. */
export function javaRegex(pattern: string): JavaRegex | undefined {
  try {
    const translator = new Translator(pattern);
    const source = translator.translate();
    // Every group has a name, and a literal parenthesis is written by its code, so this finds just the groups.
    const all = Array.from(source.matchAll(/\(\?<(\w+)>/g), (match) => match[1]);
    return {
      expression: new RegExp(source, 'gu'),
      groups: [0, ...translator.groupNames.map((name) => all.indexOf(name) + 1)],
    };
  } catch (error) {
    if (error instanceof SyntaxError || error instanceof RangeError) return undefined;
    throw error;
  }
}
