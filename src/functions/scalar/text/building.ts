import type { Value } from '../../../core/changes.ts';
import { commonType } from '../../../types/coercion.ts';
import type { Exact } from '../../../types/exact.ts';
import type { Argument, ScalarFunction } from '../../../types/function-contract.ts';
import { isBinary, MAX_LENGTH, notNull, type SqlType, Types, withNullability } from '../../../types/sql-type.ts';
import { scalar } from '../../declare.ts';
import { BYTES, either, INT, INTEGER, many, optional, Strict, TEXT } from '../../parameters.ts';

function concatenated([a, b]: readonly Argument[]): SqlType | undefined {
  if (!('length' in a.type && 'length' in b.type) || isBinary(a.type) !== isBinary(b.type)) return undefined;
  const varying = [a.type, b.type].find(({ kind }) => kind.startsWith('VAR'));
  return notNull({ ...(varying ?? a.type), length: Math.min(MAX_LENGTH, a.type.length + b.type.length) });
}

function keepingType(
  syntax: string,
  description: string,
  example: [string, string],
  evaluate: (text: string) => string,
): ScalarFunction {
  return scalar({
    syntax,
    description,
    example,
    takes: [TEXT],
    bind: ([{ type }]) => ({ type: notNull(type), evaluate }),
  });
}

/** Flink pads by UTF-16 units, and Java writes what is left of a character that this cuts as `?`. */
const HALF_CHARACTER = /[\ud800-\udfff]/gu;

function padding(
  name: string,
  side: string,
  printed: string,
  pad: (text: string, length: number, fill: string) => string,
): ScalarFunction {
  return scalar({
    syntax: `${name}(text, length, fill)`,
    description: `The text, filled on the ${side} or cut to the length.`,
    example: [`${name}('7', 3, '0')`, printed],
    takes: [TEXT, INT, TEXT],
    type: Types.STRING,
    evaluate: (text: string, length: number, fill: string) =>
      length < 0 || fill === '' ? null : pad(text.slice(0, length), length, fill).replace(HALF_CHARACTER, '?'),
  });
}

function translate(text: string, from: string | null, to: string | null): string {
  const [sources, targets] = [Array.from(from ?? ''), Array.from(to ?? '')];
  return Array.from(text, (character) =>
    sources.includes(character) ? (targets[sources.indexOf(character)] ?? '') : character,
  ).join('');
}

function overlay(text: string, part: string, start: number, length = part.length): string {
  return start < 1 || start > text.length
    ? text
    : text.slice(0, start - 1) + part + text.slice(start - 1 + Math.max(0, length));
}

const TEXT_OR_BYTES = either(TEXT, BYTES);

export const buildingFunctions: readonly ScalarFunction[] = [
  scalar({
    name: '||',
    syntax: 'a || b',
    description: 'The two texts joined; NULL if either is.',
    example: ["'a' || 'b'", 'ab'],
    takes: [TEXT_OR_BYTES, TEXT_OR_BYTES],
    bind: (args) => {
      const type = concatenated(args);
      return (
        type && {
          type,
          evaluate: isBinary(type) ? (...parts: Uint8Array[]) => Buffer.concat(parts) : (a: string, b: string) => a + b,
        }
      );
    },
  }),
  scalar({
    syntax: 'CONCAT(text, ...)',
    description: 'The texts joined; NULL if any is.',
    example: ["CONCAT('a', 'b', 'c')", 'abc'],
    takes: [TEXT, many(TEXT)],
    type: Strict.STRING,
    evaluate: (...parts: string[]) => parts.join(''),
  }),
  scalar({
    syntax: 'CONCAT_WS(separator, text, ...)',
    description: 'The texts that are not NULL, joined by the separator.',
    example: ["CONCAT_WS('-', 'a', NULL, 'b')", 'a-b'],
    takes: [TEXT, many(TEXT)],
    bind: ([{ type }]) => ({
      type: withNullability(Types.STRING, type.nullable),
      takesNulls: true,
      evaluate: (separator: string | null, ...parts: Value[]) =>
        separator === null ? null : parts.filter((part) => part !== null).join(separator),
    }),
  }),
  keepingType('UPPER(text)', 'The text in upper case.', ["UPPER('abc')", 'ABC'], (text) => text.toUpperCase()),
  keepingType('LOWER(text)', 'The text in lower case.', ["LOWER('ABC')", 'abc'], (text) => text.toLowerCase()),
  keepingType(
    'INITCAP(text)',
    'Each word of Latin letters and digits with a capital first.',
    ["INITCAP('hello WORLD')", 'Hello World'],
    (text) => text.replace(/[A-Za-z\d]+/g, (word) => word[0].toUpperCase() + word.slice(1).toLowerCase()),
  ),
  scalar({
    syntax: 'REVERSE(text)',
    description: 'The characters in reverse order.',
    example: ["REVERSE('abc')", 'cba'],
    takes: [TEXT],
    type: Types.STRING,
    evaluate: (text: string) => Array.from(text).reverse().join(''),
  }),
  scalar({
    syntax: 'REPEAT(text, count)',
    description: 'The text that many times.',
    example: ["REPEAT('ab', 2)", 'abab'],
    takes: [TEXT, INT],
    type: Strict.STRING,
    evaluate: (text: string, count: number) => text.repeat(Math.max(0, count)),
  }),
  padding('LPAD', 'left', '007', (text, length, fill) => text.padStart(length, fill)),
  padding('RPAD', 'right', '700', (text, length, fill) => text.padEnd(length, fill)),
  scalar({
    syntax: 'REPLACE(text, old, new)',
    description: 'The text with each occurrence replaced.',
    example: ["REPLACE('a.b', '.', '-')", 'a-b'],
    takes: [TEXT, TEXT, TEXT],
    type: Strict.STRING,
    evaluate: (text: string, old: string, by: string) => text.replaceAll(old, () => by),
  }),
  scalar({
    syntax: 'TRANSLATE(text, from, to)',
    aliases: ['TRANSLATE3'],
    description: 'Replaces each character of `from` by the one at its place in `to`, or drops it where there is none.',
    example: ["TRANSLATE('hello', 'le', '1')", 'h11o'],
    takes: [TEXT, TEXT, TEXT],
    type: Types.STRING,
    takesNulls: true,
    evaluate: (text: string | null, from: string | null, to: string | null) =>
      text === null ? null : translate(text, from, to),
  }),
  scalar({
    syntax: 'OVERLAY(text PLACING part FROM start [FOR length])',
    description: 'Puts the part in place of that many characters, by default as many as it has.',
    example: ["OVERLAY('abcdef' PLACING '**' FROM 2)", 'a**def'],
    takes: [TEXT, TEXT, INT, optional(INT)],
    type: Strict.STRING,
    evaluate: overlay,
  }),
  scalar({
    syntax: 'ELT(index, value, ...)',
    description: 'The value at the index, counted from 1.',
    example: ["ELT(2, 'a', 'b')", 'b'],
    takes: [INTEGER, TEXT_OR_BYTES, many(TEXT_OR_BYTES)],
    bind: ([, ...values]) => {
      const type = commonType(values.map((value) => value.type));
      const evaluate = (index: Exact | null, ...choices: Value[]): Value => choices[Number(index) - 1] ?? null;
      return type && { type: withNullability(type, true), takesNulls: true, evaluate };
    },
  }),
];
