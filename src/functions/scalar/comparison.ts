import type { Row, Value } from '../../core/changes.ts';
import { UsageError } from '../../core/errors.ts';
import { caster, unchanged } from '../../types/casts/cast.ts';
import { commonType, comparisonType } from '../../types/coercion.ts';
import { comparator, valuesEqual } from '../../types/compare.ts';
import type { Argument, FunctionEnvironment, ScalarFunction } from '../../types/function-contract.ts';
import { keyOfValue } from '../../types/key.ts';
import { isBinary, isNested, isNumeric, isText, notNull, type SqlType, Types } from '../../types/sql-type.ts';
import { type Evaluator, type ScalarBody, scalar, typeList } from '../declare.ts';
import { ANY, ARRAY, BOOLEAN, many, Strict } from '../parameters.ts';

function isPrimitive(type: SqlType): boolean {
  return !isNested(type) && !isBinary(type);
}

/** After the casts both sides have one representation, so that they can serve as the keys of a join. */
function comparing(
  args: readonly Argument[],
  { timeZone }: FunctionEnvironment,
  test: (type: SqlType) => Evaluator,
): ScalarBody | undefined {
  const common = comparisonType(args[0].type, args[1].type);
  if (!common) return undefined;
  const argumentTypes = args.map(({ type }) => (caster(type, common, timeZone) === unchanged ? undefined : common));
  return { type: Strict.BOOLEAN, argumentTypes, evaluate: test(common) };
}

function equality(name: '=' | '<>', description: string, printed: string): ScalarFunction {
  const primitive: Evaluator = name === '=' ? (a, b) => a === b : (a, b) => a !== b;
  return scalar({
    name,
    syntax: `a ${name} b`,
    description,
    example: [`1 ${name} 1.0`, printed],
    takes: [ANY, ANY],
    bind: (args, environment) => {
      const types = args.map(({ type }) => type);
      if (types.some(isText) && types.some(isNumeric)) {
        const remedy = 'Write a number without quotes, or convert one side with CAST.';
        throw new UsageError(`Cannot compare a number with text by ${name}: (${typeList(types)}).`, { remedy });
      }
      return comparing(args, environment, (type) =>
        isPrimitive(type) ? primitive : (a, b) => valuesEqual(a, b) === (name === '='),
      );
    },
  });
}

function ordering(name: string, meaning: string, holds: (a: number, b: number) => boolean): ScalarFunction {
  return scalar({
    name,
    syntax: `a ${name} b`,
    description: `Whether a is ${meaning} b.`,
    takes: [ANY, ANY],
    example: [`1 ${name} 2`, String(name.startsWith('<'))],
    bind: (args, environment) => {
      if (args.some(({ type }) => type.kind === 'MAP' || type.kind === 'MULTISET')) return undefined;
      return comparing(args, environment, (type) => {
        const compare = comparator(type);
        return isPrimitive(type) ? holds : (a, b) => holds(compare(a, b), 0);
      });
    },
  });
}

function distinctness(name: string, equal: boolean): ScalarFunction {
  return scalar({
    name,
    syntax: `a ${name} b`,
    description: `Like ${equal ? '=' : '<>'}, but NULL equals NULL.`,
    takes: [ANY, ANY],
    example: [`1 ${name} NULL`, String(!equal)],
    bind: (args, environment) => {
      const body = comparing(args, environment, () => (a, b) => valuesEqual(a, b) === equal);
      return body && { ...body, takesNulls: true };
    },
  });
}

function tests(word: string, subject: Value): ScalarFunction[] {
  return [true, false].map((is) => {
    const name = is ? `IS ${word}` : `IS NOT ${word}`;
    return scalar({
      name,
      syntax: `value ${name}`,
      description: `Whether the value is ${is ? '' : 'anything but '}${word}. Never NULL.`,
      example: [`${word} ${name}`, String(is)],
      takes: [word === 'NULL' ? ANY : BOOLEAN],
      type: Strict.BOOLEAN,
      takesNulls: true,
      evaluate: (value: Value) => (value === subject) === is,
    });
  });
}

function extreme(name: 'GREATEST' | 'LEAST', sign: number, printed: string): ScalarFunction {
  return scalar({
    syntax: `${name}(value, ...)`,
    description: `The ${name.toLowerCase()} of the values; NULL if any is NULL.`,
    example: [`${name}(1, 2.5)`, printed],
    takes: [ANY, many(ANY)],
    bind: (args) => {
      const type = commonType(args.map((argument) => argument.type));
      if (!type) return undefined;
      const compare = comparator(type);
      const evaluate = (...values: Value[]): Value =>
        values.reduce((best, value) => (sign * compare(value, best) > 0 ? value : best));
      return { type: notNull(type), argumentTypes: args.map(() => type), evaluate };
    },
  });
}

export const comparisonFunctions: readonly ScalarFunction[] = [
  equality('=', 'Whether a equals b.', 'true'),
  equality('<>', 'Whether a differs from b. Also written `!=`.', 'false'),
  ordering('<', 'less than', (a, b) => a < b),
  ordering('<=', 'at most', (a, b) => a <= b),
  ordering('>', 'greater than', (a, b) => a > b),
  ordering('>=', 'at least', (a, b) => a >= b),
  distinctness('IS DISTINCT FROM', false),
  distinctness('IS NOT DISTINCT FROM', true),
  ...tests('NULL', null),
  ...tests('UNKNOWN', null),
  ...tests('TRUE', true),
  ...tests('FALSE', false),
  scalar({
    name: 'NOT',
    syntax: 'NOT condition',
    description: 'The opposite of the condition.',
    example: ['NOT TRUE', 'false'],
    takes: [BOOLEAN],
    type: Strict.BOOLEAN,
    evaluate: (condition: boolean) => !condition,
  }),
  scalar({
    name: 'IN',
    syntax: 'value IN (a, b, ...)',
    description: 'Whether the value is in the list; NULL if it is not and the list holds a NULL.',
    example: ['2 IN (1, 2)', 'true'],
    // Only a long list of constants arrives here, as one array. Others become an OR.
    takes: [ANY, ARRAY],
    bind: ([, list]) => {
      const keys = new Set((list.constant as Row).map(keyOfValue));
      const absent = keys.has(null) ? null : false;
      return {
        type: absent === null ? Types.BOOLEAN : Strict.BOOLEAN,
        evaluate: (value: Value) => keys.has(keyOfValue(value)) || absent,
      };
    },
  }),
  extreme('GREATEST', 1, '2.5'),
  extreme('LEAST', -1, '1.0'),
];
