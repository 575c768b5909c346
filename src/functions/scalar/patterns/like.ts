import { RecordError } from '../../../core/errors.ts';
import type { ScalarFunction } from '../../../types/function-contract.ts';
import { rememberingLast, scalar } from '../../declare.ts';
import { optional, Strict, TEXT } from '../../parameters.ts';
import { escaped, posixClass } from './character-classes.ts';

type Matcher = (text: string) => boolean;

const literal = (character: string): string => escaped(character.codePointAt(0) ?? 0);

/** Each character of the pattern, and whether the escape character stood before it. */
function* charactersOf(pattern: string, mark: string | undefined): Generator<[character: string, isPlain: boolean]> {
  if (mark !== undefined && mark.length !== 1) throw new RecordError('ESCAPE takes one character');
  let isPlain = false;
  for (const character of pattern) {
    if (isPlain || character !== mark) yield [character, isPlain];
    isPlain = !isPlain && character === mark;
  }
  if (isPlain) throw new RecordError('the pattern ends with its escape character');
}

/** Each stretch between two % takes its first place, so that no pattern can make the search backtrack. */
export function likeMatcher(pattern: string, mark?: string): Matcher {
  const sources = [''];
  // With no ESCAPE clause, Flink still takes a backslash before an underscore for one.
  const characters =
    mark === undefined ? charactersOf(pattern.replace(/\\(?!_)/g, '$&$&'), '\\') : charactersOf(pattern, mark);
  for (const [character, isPlain] of characters) {
    if (character === '%' && !isPlain) sources.push('');
    else sources[sources.length - 1] += character === '_' && !isPlain ? '[^]' : literal(character);
  }
  sources[sources.length - 1] += '$';
  const stretches = sources.flatMap((source, i) =>
    source === '' || (source === '$' && i > 0) ? [] : [new RegExp(source, i === 0 ? 'uy' : 'ug')],
  );
  return (text) => {
    let at = 0;
    for (const stretch of stretches) {
      stretch.lastIndex = at;
      if (!stretch.test(text)) return false;
      at = stretch.lastIndex;
    }
    return true;
  };
}

function similarMatcher(pattern: string, mark?: string): Matcher {
  let source = '';
  let brackets = 0;
  for (const [character, isPlain] of charactersOf(pattern, mark)) {
    if (isPlain || '$\\'.includes(character)) source += literal(character);
    else if (brackets === 0 && '%_'.includes(character)) source += character === '%' ? '[^]*' : '[^]';
    else {
      source += character;
      brackets += Number(character === '[') - Number(character === ']');
    }
  }
  try {
    const expression = new RegExp(
      `^(?:${source.replace(/\[:(\w+):\]/g, (all, name) => posixClass(name) ?? all)})$`,
      'u',
    );
    return (text) => expression.test(text);
  } catch {
    throw new RecordError('the pattern is not valid');
  }
}

function matching(
  name: string,
  description: string,
  sample: string,
  matcher: (pattern: string, mark?: string) => Matcher,
): ScalarFunction {
  return scalar({
    name,
    syntax: `text ${name} pattern [ESCAPE character]`,
    description,
    example: [`'abc' ${name} '${sample}'`, 'true'],
    takes: [TEXT, TEXT, optional(TEXT)],
    bind: ([, , escaping]) => {
      const unescaped = rememberingLast(matcher);
      const withMark = rememberingLast((mark) => rememberingLast((pattern) => matcher(pattern, mark)));
      const evaluate = (text: string, pattern: string, mark: string): boolean =>
        (escaping ? withMark(mark) : unescaped)(pattern)(text);
      return { type: Strict.BOOLEAN, evaluate };
    },
  });
}

export const likeFunctions: readonly ScalarFunction[] = [
  matching(
    'LIKE',
    'Whether the whole text fits the pattern, where `%` is any text and `_` any one character.',
    'a_%',
    likeMatcher,
  ),
  matching(
    'SIMILAR TO',
    'Like LIKE, with the alternatives, classes and repeats of a regular expression.',
    '(a|b)+_',
    similarMatcher,
  ),
];
