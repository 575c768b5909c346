import { createHash, randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import { RecordError } from '../../../core/errors.ts';
import { bufferOf } from '../../../types/casts/to-text.ts';
import type { Exact } from '../../../types/exact.ts';
import type { ScalarFunction } from '../../../types/function-contract.ts';
import { notNull, Types } from '../../../types/sql-type.ts';
import { scalar } from '../../declare.ts';
import { BYTES, either, INT, INTEGER, Strict, TEXT } from '../../parameters.ts';

type Iconv = typeof import('iconv-lite');

let iconv: Iconv | undefined;

/** Loaded on first use, since its tables are large. */
function converterFor(charset: string): Iconv {
  iconv ??= createRequire(import.meta.url)('iconv-lite') as Iconv;
  if (!iconv.encodingExists(charset)) throw new RecordError('there is no such character set');
  return iconv;
}

const isUtf16 = (charset: string): boolean => /^utf-?16$/i.test(charset);

function encode(text: string, charset: string): Uint8Array {
  const converter = converterFor(charset);
  // Java's UTF-16 is big-endian with a byte order mark, and it writes one ? for a character that a set lacks.
  if (isUtf16(charset)) return converter.encode(text && `\ufeff${text}`, 'utf-16be');
  return converter.encode(
    /^(utf|gb18030)/i.test(charset) ? text : text.replace(/[\u{10000}-\u{10ffff}]/gu, '?'),
    charset,
  );
}

function decode(bytes: Uint8Array, charset: string): string {
  const order = bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-16be';
  return converterFor(charset).decode(bufferOf(bytes), isUtf16(charset) ? order : charset, {
    stripBOM: isUtf16(charset),
  });
}

function bytesOf(value: string | Uint8Array): Buffer {
  return typeof value === 'string' ? Buffer.from(value) : bufferOf(value);
}

function fromBase64(value: string | Uint8Array): string {
  const text = bytesOf(value).toString();
  if (!/^[A-Za-z\d+/]*={0,2}$/.test(text)) throw new RecordError('the text is not base64');
  return Buffer.from(text, 'base64').toString();
}

/** Of an odd number of digits, Flink takes the first for a zero. */
function unhex(text: string): Uint8Array | null {
  return /[^\da-f]/i.test(text) ? null : Buffer.from(text.length % 2 === 1 ? `00${text.slice(1)}` : text, 'hex');
}

const unsigned = (value: Exact, radix: number): string =>
  BigInt.asUintN(64, BigInt(value)).toString(radix).toUpperCase();
const hash = (algorithm: string, value: string | Uint8Array): string =>
  createHash(algorithm).update(value).digest('hex');
const TEXT_OR_BYTES = either(TEXT, BYTES);

function digest(name: string, digits: number, start: string): ScalarFunction {
  return scalar({
    syntax: `${name}(text)`,
    description: `The ${name} digest, as ${digits} hexadecimal digits.`,
    example: [`LEFT(${name}('abc'), 8)`, start],
    takes: [TEXT_OR_BYTES],
    type: notNull(Types.char(digits)),
    evaluate: (value: string) => hash(name, value),
  });
}

export const hashFunctions: readonly ScalarFunction[] = [
  digest('MD5', 32, '90015098'),
  digest('SHA1', 40, 'a9993e36'),
  digest('SHA224', 56, '23097d22'),
  digest('SHA256', 64, 'ba7816bf'),
  digest('SHA384', 96, 'cb00753f'),
  digest('SHA512', 128, 'ddaf35a1'),
  scalar({
    syntax: 'SHA2(text, bits)',
    description: 'The SHA-2 digest of 224, 256, 384 or 512 bits.',
    example: ["LEFT(SHA2('abc', 256), 8)", 'ba7816bf'],
    takes: [TEXT_OR_BYTES, INT],
    type: notNull(Types.varchar(128)),
    evaluate: (value: string, bits: number) => {
      if (![224, 256, 384, 512].includes(bits)) throw new RecordError('the length must be 224, 256, 384 or 512');
      return hash(`SHA${bits}`, value);
    },
  }),
];

export const encodingFunctions: readonly ScalarFunction[] = [
  scalar({
    syntax: 'ASCII(text)',
    description: 'The first byte of the text in UTF-8, as a signed number.',
    example: ["ASCII('a')", '97'],
    takes: [TEXT],
    type: Strict.INT,
    evaluate: (text: string) => (Buffer.from(text.slice(0, 2))[0] << 24) >> 24,
  }),
  scalar({
    syntax: 'CHR(code)',
    description: 'The character of the code, modulo 256.',
    example: ['CHR(97)', 'a'],
    takes: [INTEGER],
    type: Types.STRING,
    evaluate: (code: Exact) => (code < 0 ? '' : String.fromCharCode(Number(BigInt(code) & 255n))),
  }),
  scalar({
    syntax: 'BIN(integer)',
    description: 'The integer in binary.',
    example: ['BIN(5)', '101'],
    takes: [INTEGER],
    type: Strict.STRING,
    evaluate: (value: Exact) => unsigned(value, 2),
  }),
  scalar({
    syntax: 'HEX(integer | text)',
    description: 'The integer, or the bytes of the text, in hexadecimal.',
    example: ['HEX(255)', 'FF'],
    takes: [either(INTEGER, TEXT)],
    type: Strict.STRING,
    evaluate: (value: Exact | string) =>
      typeof value === 'string' ? bytesOf(value).toString('hex').toUpperCase() : unsigned(value, 16),
  }),
  scalar({
    syntax: 'UNHEX(text)',
    description: 'The bytes of hexadecimal digits; NULL for other text.',
    example: ["UNHEX('0A0B')", '[10, 11]'],
    takes: [TEXT],
    type: Types.BYTES,
    evaluate: unhex,
  }),
  scalar({
    syntax: 'TO_BASE64(text)',
    description: 'The text or bytes in base64.',
    example: ["TO_BASE64('hi')", 'aGk='],
    takes: [TEXT_OR_BYTES],
    type: Strict.STRING,
    evaluate: (value: string) => bytesOf(value).toString('base64'),
  }),
  scalar({
    syntax: 'FROM_BASE64(text)',
    description: 'The text that the base64 stands for.',
    example: ["FROM_BASE64('aGk=')", 'hi'],
    takes: [TEXT_OR_BYTES],
    type: Strict.STRING,
    evaluate: fromBase64,
  }),
  scalar({
    syntax: 'ENCODE(text, charset)',
    description: 'The bytes of the text in a character set, such as UTF-8 or GBK.',
    example: ["ENCODE('中', 'GBK')", '[-42, -48]'],
    takes: [TEXT, TEXT],
    type: Strict.BYTES,
    evaluate: encode,
  }),
  scalar({
    syntax: 'DECODE(bytes, charset)',
    description: 'The text of bytes in a character set.',
    example: ["DECODE(x'D6D0', 'GBK')", '中'],
    takes: [BYTES, TEXT],
    type: Strict.STRING,
    evaluate: decode,
  }),
  scalar({
    syntax: 'UUID()',
    description: 'A new random UUID.',
    example: ['CHAR_LENGTH(UUID())', '36'],
    takes: [],
    type: notNull(Types.char(36)),
    volatile: true,
    evaluate: () => randomUUID(),
  }),
];
