import { UsageError } from '../core/errors.ts';
import { didYouMean } from '../core/spelling.ts';
import type { SqlFunction } from '../types/function-contract.ts';
import { basicAggregates } from './aggregate/basic.ts';
import { arithmeticFunctions } from './scalar/arithmetic.ts';
import { constructorFunctions } from './scalar/collections/constructors.ts';
import { comparisonFunctions } from './scalar/comparison.ts';

/** The built-in functions, under the headings of the reference. */
export const FUNCTION_FAMILIES: Readonly<Record<string, readonly SqlFunction[]>> = {
  Comparison: comparisonFunctions,
  Arithmetic: arithmeticFunctions,
  Collections: constructorFunctions,
  Aggregates: basicAggregates,
};

let byName: Map<string, SqlFunction> | undefined;

function index(): Map<string, SqlFunction> {
  byName ??= new Map(
    Object.values(FUNCTION_FAMILIES).flatMap((family) =>
      family.flatMap((declared) =>
        [declared.name, ...(declared.aliases ?? [])].map((name) => [name, declared] as const),
      ),
    ),
  );
  return byName;
}

/** `name` is in upper case. */
export function findBuiltIn(name: string): SqlFunction | undefined {
  return index().get(name);
}

export function builtInNames(): string[] {
  return [...index().keys()];
}

/** `others` are the further names that the query could have meant. */
export function unknownFunction(name: string, others: Iterable<string> = []): UsageError {
  const fallback = 'docs/reference/functions.md lists the built-in functions, and CREATE FUNCTION adds your own.';
  return new UsageError(`Unknown function '${name}'.`, {
    remedy: didYouMean(name, [...builtInNames(), ...others], fallback),
  });
}
