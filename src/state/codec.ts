/**
 * The stored form of a state entry: a checksum, the time it was set, and the value as a tag byte and a body.
 * It is our own because it must keep every value exactly (-0, any bigint, half a surrogate pair) and never change.
 */
import { createHash } from 'node:crypto';
import { FatalError } from '../core/errors.ts';
import type { Key } from '../types/key.ts';

const Tag = {
  null: 0,
  undefined: 1,
  false: 2,
  true: 3,
  int32: 4,
  float64: 5,
  bigint: 6,
  latin1: 7,
  utf16: 8,
  bytes: 9,
  array: 10,
  map: 11,
  set: 12,
  object: 13,
  /** This and higher tags are the integers from 0 up. */
  small: 32,
} as const;

const CHECKSUM_BYTES = 4;
const BEYOND_LATIN1 = /[\u0100-\uffff]/;
/** Below this length a loop beats the call into native code. */
const SHORT_TEXT = 48;
/** LMDB takes keys of up to 1,978 bytes, and shorter ones pack better. */
const LONGEST_KEY_TEXT = 200;

function checksum(bytes: Uint8Array, end: number): number {
  let hash = 0x811c9dc5 | 0;
  for (let i = CHECKSUM_BYTES; i < end; i++) hash = Math.imul(hash ^ bytes[i], 0x01000193);
  return hash;
}

class Writer {
  buffer = Buffer.allocUnsafeSlow(1 << 16);
  end = 0;

  reserve(bytes: number): void {
    if (this.end + bytes <= this.buffer.length) return;
    const larger = Buffer.allocUnsafeSlow(2 * (this.end + bytes));
    this.buffer.copy(larger, 0, 0, this.end);
    this.buffer = larger;
  }

  head(tag: number, length: number): void {
    this.buffer[this.end++] = tag;
    let rest = length;
    for (; rest >= 128; rest >>>= 7) this.buffer[this.end++] = rest | 128;
    this.buffer[this.end++] = rest;
  }

  text(text: string, tag: number = Tag.latin1): void {
    this.reserve(2 * text.length + 8);
    const wide = BEYOND_LATIN1.test(text);
    this.head(wide ? Tag.utf16 : tag, text.length);
    if (wide || text.length > SHORT_TEXT) this.end += this.buffer.write(text, this.end, wide ? 'utf16le' : 'latin1');
    else for (let i = 0; i < text.length; i++) this.buffer[this.end++] = text.charCodeAt(i);
  }

  number(value: number): void {
    const isInt32 = Object.is(value | 0, value);
    const isSmall = isInt32 && value >= 0 && value < 256 - Tag.small;
    this.buffer[this.end++] = isSmall ? Tag.small + value : isInt32 ? Tag.int32 : Tag.float64;
    // Big-endian, so that neighbouring keys share a page.
    if (!isSmall)
      this.end = isInt32 ? this.buffer.writeInt32BE(value, this.end) : this.buffer.writeDoubleBE(value, this.end);
  }

  items(tag: number, items: readonly unknown[]): void {
    this.head(tag, items.length);
    for (let i = 0; i < items.length; i++) this.value(items[i]);
  }

  value(value: unknown): void {
    this.reserve(16);
    if (typeof value === 'number') this.number(value);
    else if (typeof value === 'string') this.text(value);
    else if (value === null) this.buffer[this.end++] = Tag.null;
    else if (Array.isArray(value)) this.items(Tag.array, value);
    else if (typeof value === 'boolean') this.buffer[this.end++] = value ? Tag.true : Tag.false;
    else if (typeof value === 'bigint') this.text(String(value), Tag.bigint);
    else if (value === undefined) this.buffer[this.end++] = Tag.undefined;
    else if (value instanceof Uint8Array) this.bytes(value);
    else if (value instanceof Map) this.items(Tag.map, [...value]);
    else if (value instanceof Set) this.items(Tag.set, [...value]);
    else if (isPlainObject(value)) this.items(Tag.object, Object.entries(value));
    else {
      throw new FatalError(`A ${Object(value).constructor?.name} cannot be kept in a checkpoint.`, {
        remedy: "Build a function's accumulator from numbers, strings, bytes, arrays, Maps, Sets and plain objects.",
      });
    }
  }

  bytes(value: Uint8Array): void {
    this.reserve(value.length + 8);
    this.head(Tag.bytes, value.length);
    this.buffer.set(value, this.end);
    this.end += value.length;
  }
}

function isPlainObject(value: unknown): value is object {
  return typeof value === 'object' && [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

class Reader {
  readonly #buffer: Buffer;
  #at = CHECKSUM_BYTES;

  constructor(buffer: Buffer) {
    this.#buffer = buffer;
  }

  #skip(bytes: number): number {
    this.#at += bytes;
    return this.#at - bytes;
  }

  #length(): number {
    let length = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = this.#buffer[this.#at++];
      length |= (byte & 127) << shift;
      if (byte < 128) return length;
    }
  }

  #items<T>(): T[] {
    const items = new Array<T>(this.#length());
    for (let i = 0; i < items.length; i++) items[i] = this.value() as T;
    return items;
  }

  value(): unknown {
    const buffer = this.#buffer;
    const tag = buffer[this.#at++];
    switch (tag) {
      case Tag.null:
        return null;
      case Tag.undefined:
        return undefined;
      case Tag.false:
      case Tag.true:
        return tag === Tag.true;
      case Tag.int32:
        return buffer.readInt32BE(this.#skip(4));
      case Tag.float64:
        return buffer.readDoubleBE(this.#skip(8));
      case Tag.bigint:
        return BigInt(buffer.toString('latin1', this.#skip(this.#length()), this.#at));
      case Tag.latin1:
        return buffer.toString('latin1', this.#skip(this.#length()), this.#at);
      case Tag.utf16:
        return buffer.toString('utf16le', this.#skip(2 * this.#length()), this.#at);
      case Tag.bytes:
        return Buffer.from(buffer.subarray(this.#skip(this.#length()), this.#at));
      case Tag.array:
        return this.#items();
      case Tag.map:
        return new Map(this.#items<[unknown, unknown]>());
      case Tag.set:
        return new Set(this.#items());
      case Tag.object:
        return Object.fromEntries(this.#items<[string, unknown]>());
      default:
        return tag - Tag.small;
    }
  }
}

const entryWriter = new Writer();
const keyWriter = new Writer();

/** The result is valid until the next call. */
export function encodeEntry(value: unknown, setAt: number): Buffer {
  entryWriter.end = CHECKSUM_BYTES;
  entryWriter.value(setAt);
  entryWriter.value(value);
  const { buffer, end } = entryWriter;
  buffer.writeInt32LE(checksum(buffer, end), 0);
  return buffer.subarray(0, end);
}

export interface StoredEntry {
  readonly setAt: number;
  readonly value: unknown;
}

/** Gives undefined where the checksum does not hold. */
export function decodeEntry(bytes: Buffer): StoredEntry | undefined {
  if (bytes.length < CHECKSUM_BYTES + 2 || bytes.readInt32LE(0) !== checksum(bytes, bytes.length)) return undefined;
  const reader = new Reader(bytes);
  return { setAt: reader.value() as number, value: reader.value() };
}

/** The result is valid until the next call. */
export function encodeKey(prefix: Buffer, key: Key): Buffer {
  keyWriter.end = prefix.copy(keyWriter.buffer);
  const isLong = typeof key === 'string' && key.length > LONGEST_KEY_TEXT;
  // A Map takes -0 for 0, so the disk must too.
  keyWriter.value(isLong ? createHash('sha256').update(key, 'utf16le').digest() : key === 0 ? 0 : key);
  return keyWriter.buffer.subarray(0, keyWriter.end);
}
