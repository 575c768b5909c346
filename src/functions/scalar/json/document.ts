/** JSON in which a number keeps its digits, which JSON.parse would round. */
import { exactFromDigits } from '../../../types/exact.ts';
import { bigDecimalText } from '../../../types/printed.ts';

export class JsonNumber {
  readonly #source: string;

  constructor(source: string) {
    this.#source = source;
  }

  /** As Java's BigDecimal writes it. */
  toString(): string {
    if (!/[eE]|^-?0\.0{6}/.test(this.#source)) return this.#source;
    const [mantissa, exponent = '0'] = this.#source.split(/e/i);
    const [whole, fraction = ''] = mantissa.split('.');
    const scale = fraction.length - Number(exponent);
    return scale > 1000 ? this.#source : bigDecimalText(exactFromDigits(whole + fraction), scale);
  }
}

export type JsonValue = null | boolean | string | JsonNumber | JsonValue[] | Map<string, JsonValue>;

const MAX_DEPTH = 1000;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const WORDS = [true, false, null];

class Reader {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  value(depth: number): JsonValue {
    if (depth > MAX_DEPTH) this.#fail();
    if (this.#accept('{')) {
      const members = new Map<string, JsonValue>();
      this.#items('}', () => {
        const key = this.#accept('"') ? this.#string() : this.#fail();
        members.set(key, this.#accept(':') ? this.value(depth + 1) : this.#fail());
      });
      return members;
    }
    if (this.#accept('[')) {
      const elements: JsonValue[] = [];
      this.#items(']', () => elements.push(this.value(depth + 1)));
      return elements;
    }
    if (this.#accept('"')) return this.#string();
    NUMBER.lastIndex = this.#at;
    const digits = NUMBER.exec(this.#text)?.[0];
    this.#at += digits?.length ?? 0;
    if (digits) return new JsonNumber(digits);
    const index = WORDS.findIndex((word) => this.#accept(String(word)));
    return index < 0 ? this.#fail() : WORDS[index];
  }

  #items(close: string, item: () => void): void {
    if (this.#accept(close)) return;
    do item();
    while (this.#accept(','));
    if (!this.#accept(close)) this.#fail();
  }

  #string(): string {
    const [text, start] = [this.#text, this.#at];
    let isPlain = true;
    for (let code = text.charCodeAt(this.#at); code !== 34; code = text.charCodeAt(this.#at)) {
      if (!(code >= 32)) this.#fail();
      isPlain &&= code !== 92;
      this.#at += code === 92 ? 2 : 1;
    }
    this.#at++;
    return isPlain ? text.slice(start, this.#at - 1) : JSON.parse(text.slice(start - 1, this.#at));
  }

  #accept(mark: string): boolean {
    while (this.#text.charCodeAt(this.#at) <= 32) this.#at++;
    const found = this.#text.startsWith(mark, this.#at);
    if (found) this.#at += mark.length;
    return found;
  }

  #fail(): never {
    throw new SyntaxError('Not JSON');
  }
}

/** Undefined for text that is not JSON. As in Flink, what follows the first value is ignored. */
export function parseJson(text: string): JsonValue | undefined {
  try {
    return new Reader(text).value(0);
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/** `members` pairs each key with its value's JSON. Flink sorts the keys. */
export function objectText(members: Iterable<readonly [string, string]>): string {
  const sorted = [...new Map(members)].sort(([a], [b]) => (a < b ? -1 : 1));
  return `{${sorted.map(([key, value]) => `${JSON.stringify(key)}:${value}`).join(',')}}`;
}

export function jsonText(value: JsonValue, numberText: (number: JsonNumber) => string = String): string {
  if (Array.isArray(value)) return `[${value.map((item) => jsonText(item, numberText)).join(',')}]`;
  if (value instanceof Map)
    return objectText(Array.from(value, ([key, member]) => [key, jsonText(member, numberText)]));
  return value instanceof JsonNumber ? numberText(value) : JSON.stringify(value);
}

export function isContainer(value: JsonValue | undefined): value is JsonValue[] | Map<string, JsonValue> {
  return Array.isArray(value) || value instanceof Map;
}
