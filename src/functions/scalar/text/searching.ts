import type { Value } from '../../../core/changes.ts';
import { RecordError } from '../../../core/errors.ts';
import { bufferOf } from '../../../types/casts/to-text.ts';
import type { ScalarFunction } from '../../../types/function-contract.ts';
import { isBinary, isInteger, isNumeric, type SqlType } from '../../../types/sql-type.ts';
import { scalar } from '../../declare.ts';
import { ANY, BYTES, either, INT, optional, Strict, TEXT } from '../../parameters.ts';
import { characterCount, positionOf } from './code-points.ts';

/** A negative start searches backwards from the end. */
function instr(text: string, part: string, start = 1, occurrence = 1): number {
  if (occurrence < 1) throw new RecordError('the occurrence must be positive');
  if (start < 0) {
    const reversed = (forward: string): string => Array.from(forward).reverse().join('');
    const fromEnd = instr(reversed(text), reversed(part), -start, occurrence);
    return fromEnd && characterCount(text) + 2 - fromEnd - characterCount(part);
  }
  let position = start && positionOf(part, text, start);
  for (let i = 1; i < occurrence && position > 0 && part !== ''; i++) position = positionOf(part, text, position + 1);
  return position;
}

function affix(
  name: string,
  verb: string,
  printed: string,
  test: (text: string, part: string) => boolean,
): ScalarFunction {
  const latin1 = (bytes: Uint8Array): string => bufferOf(bytes).toString('latin1');
  return scalar({
    syntax: `${name}(text, part)`,
    description: `Whether the text or bytes ${verb} with the part.`,
    example: [`${name}('abc', 'ab')`, printed],
    takes: [either(TEXT, BYTES), either(TEXT, BYTES)],
    bind: ([a, b]) => {
      if (isBinary(a.type) !== isBinary(b.type)) return undefined;
      return {
        type: Strict.BOOLEAN,
        evaluate: isBinary(a.type) ? (x: Uint8Array, y: Uint8Array) => test(latin1(x), latin1(y)) : test,
      };
    },
  });
}

function looksLike(
  name: string,
  what: string,
  sample: string,
  pattern: () => RegExp,
  byType: (type: SqlType) => boolean,
): ScalarFunction {
  return scalar({
    syntax: `${name}(text)`,
    description: `Whether the text is ${what}. Never NULL.`,
    example: [`${name}('${sample}')`, 'true'],
    takes: [ANY],
    bind: ([{ type }]) => {
      const expression = pattern();
      const evaluate = (value: Value): boolean =>
        typeof value === 'string' ? expression.test(value) : value !== null && byType(type);
      return { type: Strict.BOOLEAN, takesNulls: true, evaluate };
    },
  });
}

export const searchingFunctions: readonly ScalarFunction[] = [
  scalar({
    syntax: 'CHAR_LENGTH(text)',
    aliases: ['CHARACTER_LENGTH'],
    description: 'The number of characters.',
    example: ["CHAR_LENGTH('数据')", '2'],
    takes: [TEXT],
    type: Strict.INT,
    evaluate: characterCount,
  }),
  scalar({
    syntax: 'POSITION(part IN text [FROM start])',
    description: 'Where the part first occurs, counted from 1; 0 if nowhere.',
    example: ["POSITION('b' IN 'abc')", '2'],
    takes: [TEXT, TEXT, optional(INT)],
    type: Strict.INT,
    evaluate: positionOf,
  }),
  scalar({
    syntax: 'LOCATE(part, text [, start])',
    description: 'The same as POSITION.',
    example: ["LOCATE('a', 'aba', 2)", '3'],
    takes: [TEXT, TEXT, optional(INT)],
    type: Strict.INT,
    evaluate: positionOf,
  }),
  scalar({
    syntax: 'INSTR(text, part [, start [, occurrence]])',
    description: 'Like POSITION, with the text first.',
    example: ["INSTR('abc', 'c')", '3'],
    takes: [TEXT, TEXT, optional(INT), optional(INT)],
    type: Strict.INT,
    evaluate: instr,
  }),
  affix('STARTSWITH', 'start', 'true', (text, part) => text.startsWith(part)),
  affix('ENDSWITH', 'end', 'false', (text, part) => text.endsWith(part)),
  looksLike(
    'IS_ALPHA',
    'all letters',
    'abc',
    () => /^\p{L}+$/u,
    () => false,
  ),
  looksLike('IS_DIGIT', 'all digits', '123', () => /^\p{Nd}+$/u, isInteger),
  looksLike('IS_DECIMAL', 'a number', '-1.5', () => /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/, isNumeric),
];
