import type { ScalarFunction } from '../../../types/function-contract.ts';
import { notNull, type SqlType, Types } from '../../../types/sql-type.ts';
import { scalar } from '../../declare.ts';
import { ANY, either, INT, optional, TEXT } from '../../parameters.ts';
import { characterCount, sliceCharacters } from './code-points.ts';

function varying(type: SqlType): SqlType {
  return 'length' in type ? Types.varchar(type.length) : Types.STRING;
}

function substring(text: string, start: number, length = Infinity): string | null {
  if (length < 0) return null;
  const from = start < 0 ? characterCount(text) + start : Math.max(0, start - 1);
  return from < 0 ? '' : sliceCharacters(text, from, from + length);
}

function trim(side: string, characters: string, text: string): string {
  const list = /[\ud800-\udbff]/.test(characters) ? Array.from(text) : text;
  let [start, end] = [0, list.length];
  if (side !== 'TRAILING') while (start < end && characters.includes(list[start])) start++;
  if (side !== 'LEADING') while (start < end && characters.includes(list[end - 1])) end--;
  return typeof list === 'string' ? list.slice(start, end) : list.slice(start, end).join('');
}

function trimming(name: string, side: string, where: string, printed: string): ScalarFunction {
  return scalar({
    syntax: `${name}(text [, characters])`,
    description: `The text without spaces, or any of the characters, at ${where}.`,
    example: [`${name}('xxaxx', 'x')`, printed],
    takes: [TEXT, optional(TEXT)],
    bind: ([{ type }]) => ({
      type: notNull(varying(type)),
      evaluate: (text: string, characters = ' ') => trim(side, characters, text),
    }),
  });
}

/** An empty separator splits at white space, and a number is the code of a character. */
function splitIndex(text: string, separator: string | number, index: number): string | null {
  if (text === '' || index < 0) return null;
  const mark = typeof separator === 'string' ? separator || /\s/ : String.fromCharCode(Number(separator));
  return text.split(mark, index + 1)[index] ?? null;
}

export const slicingFunctions: readonly ScalarFunction[] = [
  scalar({
    syntax: 'SUBSTRING(text FROM start [FOR length])',
    aliases: ['SUBSTR'],
    description:
      'The characters from the start, counted from 1, or from the end if negative. Commas may stand for FROM and FOR.',
    example: ["SUBSTRING('abcdef', 2, 3)", 'bcd'],
    takes: [TEXT, INT, optional(INT)],
    bind: ([{ type }]) => ({ type: varying(type), evaluate: substring }),
  }),
  scalar({
    syntax: 'LEFT(text, count)',
    description: 'The first characters.',
    example: ["LEFT('abc', 2)", 'ab'],
    takes: [TEXT, INT],
    bind: ([{ type }]) => ({
      type: varying(type),
      evaluate: (text: string, count: number) => sliceCharacters(text, 0, Math.max(0, count)),
    }),
  }),
  scalar({
    syntax: 'RIGHT(text, count)',
    description: 'The last characters.',
    example: ["RIGHT('abc', 2)", 'bc'],
    takes: [TEXT, INT],
    bind: ([{ type }]) => ({
      type: varying(type),
      evaluate: (text: string, count: number) => (count > 0 ? sliceCharacters(text, -count) : ''),
    }),
  }),
  scalar({
    syntax: 'TRIM([[BOTH | LEADING | TRAILING] [characters] FROM] text)',
    description: 'The text without spaces, or any of the characters, at its ends.',
    example: ["TRIM(LEADING '0' FROM '0070')", '70'],
    takes: [ANY, TEXT, TEXT],
    bind: ([, , { type }]) => ({ type: notNull(varying(type)), evaluate: trim }),
  }),
  trimming('LTRIM', 'LEADING', 'its start', 'axx'),
  trimming('RTRIM', 'TRAILING', 'its end', 'xxa'),
  trimming('BTRIM', 'BOTH', 'either end', 'a'),
  scalar({
    syntax: 'SPLIT(text, separator)',
    description: 'The parts between the separators; with an empty one, the characters.',
    example: ["SPLIT('a,b', ',')", '[a, b]'],
    takes: [TEXT, TEXT],
    type: Types.array(Types.STRING),
    evaluate: (text: string, separator: string) =>
      separator === '' ? Array.from(text) : text.split(separator).slice(text === '' ? 1 : 0),
  }),
  scalar({
    syntax: 'SPLIT_INDEX(text, separator, index)',
    description: 'One of the parts between the separators, counted from 0.',
    example: ["SPLIT_INDEX('a,b', ',', 1)", 'b'],
    takes: [TEXT, either(TEXT, INT), INT],
    type: Types.STRING,
    evaluate: splitIndex,
  }),
];
