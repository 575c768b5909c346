/** Avro's binary encoding of numbers and bytes. Longs are exact. */
import { RecordError } from '../../core/errors.ts';
import { type Exact, exact } from '../../types/exact.ts';

/** This many bytes of a number are still a safe integer. */
const SAFE_BYTES = 7;

/** The data stops in the middle of a value. */
export class CutShort extends RecordError {
  constructor() {
    super('The Avro data ends in the middle of a value.');
  }
}

export class AvroInput {
  readonly bytes: Buffer;
  readonly end: number;
  at: number;

  constructor(bytes: Buffer, start: number, end: number) {
    this.bytes = bytes;
    this.at = start;
    this.end = end;
  }

  /** Moves past `size` bytes, and gives where they start. */
  take(size: number): number {
    if (size < 0) throw new RecordError('The Avro data has a negative length.');
    if (size > this.end - this.at) throw new CutShort();
    this.at += size;
    return this.at - size;
  }

  long(): Exact {
    const start = this.at;
    let zigzag = 0;
    for (let weight = 1; this.at - start < SAFE_BYTES; weight *= 128) {
      const byte = this.bytes[this.take(1)];
      zigzag += (byte & 0x7f) * weight;
      if (byte < 0x80) return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
    }
    let wide = BigInt(zigzag);
    for (let shift = 49n; shift < 70n; shift += 7n) {
      const byte = this.bytes[this.take(1)];
      wide = BigInt.asUintN(64, wide | (BigInt(byte & 0x7f) << shift));
      if (byte < 0x80) return exact((wide >> 1n) ^ -(wide & 1n));
    }
    throw new RecordError('The Avro data has a number of more than 64 bits.');
  }

  size(): number {
    return Number(this.long());
  }

  /** Shares the input's memory. */
  slice(size = this.size()): Buffer {
    return this.bytes.subarray(this.take(size), this.at);
  }

  /** Calls `item` for each element of an array or a map. */
  eachItem(item: () => void): void {
    for (let count = this.size(); count !== 0; count = this.size()) {
      // A negative count is followed by the block's size in bytes.
      if (count < 0) this.long();
      // An item takes at least a byte, so a damaged count cannot keep us here.
      if (Math.abs(count) > this.end - this.at) throw new CutShort();
      for (let i = Math.abs(count); i > 0; i--) item();
    }
  }
}

export class AvroOutput {
  #bytes = Buffer.allocUnsafe(1024);
  #size = 0;

  long(value: Exact): void {
    if (typeof value === 'number' && Math.abs(value) < 2 ** 52) {
      let rest = value < 0 ? -2 * value - 1 : 2 * value;
      for (; rest >= 128; rest = Math.floor(rest / 128)) this.byte((rest % 128) | 0x80);
      this.byte(rest);
    } else {
      let rest = (BigInt(value) << 1n) ^ (BigInt(value) >> 63n);
      for (; rest >= 128n; rest >>= 7n) this.byte(Number(rest & 127n) | 0x80);
      this.byte(Number(rest));
    }
  }

  byte(value: number): void {
    const at = this.#reserve(1);
    this.#bytes[at] = value;
  }

  floating(value: number, size: 4 | 8): void {
    const at = this.#reserve(size);
    if (size === 4) this.#bytes.writeFloatLE(value, at);
    else this.#bytes.writeDoubleLE(value, at);
  }

  raw(bytes: Uint8Array): void {
    const at = this.#reserve(bytes.length);
    this.#bytes.set(bytes, at);
  }

  sized(value: Uint8Array | string): void {
    const bytes = typeof value === 'string' ? Buffer.from(value) : value;
    this.long(bytes.length);
    this.raw(bytes);
  }

  /** Gives a copy of what `write` writes. */
  collect(write: () => void): Buffer {
    this.#size = 0;
    write();
    return Buffer.from(this.#bytes.subarray(0, this.#size));
  }

  #reserve(size: number): number {
    if (this.#size + size > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], 2 * (this.#size + size));
    this.#size += size;
    return this.#size - size;
  }
}
