import { UsageError } from '../core/errors.ts';
import { didYouMean } from '../core/spelling.ts';
import type { SqlFunction } from '../types/function-contract.ts';
import { basicAggregates } from './aggregate/basic.ts';
import { gatheringAggregates } from './aggregate/gathering.ts';
import { statisticalAggregates } from './aggregate/statistics.ts';
import { arithmeticFunctions } from './scalar/arithmetic.ts';
import { arrayFunctions } from './scalar/collections/arrays.ts';
import { constructorFunctions } from './scalar/collections/constructors.ts';
import { mapFunctions } from './scalar/collections/maps.ts';
import { comparisonFunctions } from './scalar/comparison.ts';
import { jsonBuildingFunctions } from './scalar/json/building.ts';
import { jsonQueryFunctions } from './scalar/json/querying.ts';
import { mathFunctions } from './scalar/numbers/math.ts';
import { roundingFunctions } from './scalar/numbers/rounding.ts';
import { likeFunctions } from './scalar/patterns/like.ts';
import { regexFunctions } from './scalar/patterns/regex.ts';
import { clockFunctions } from './scalar/temporal/clock.ts';
import { conversionFunctions } from './scalar/temporal/conversions.ts';
import { differenceFunctions } from './scalar/temporal/differences.ts';
import { fieldFunctions } from './scalar/temporal/fields.ts';
import { buildingFunctions } from './scalar/text/building.ts';
import { encodingFunctions, hashFunctions } from './scalar/text/encodings.ts';
import { hashCodeFunction } from './scalar/text/hash-code.ts';
import { printfFunction } from './scalar/text/printf.ts';
import { searchingFunctions } from './scalar/text/searching.ts';
import { slicingFunctions } from './scalar/text/slicing.ts';
import { urlFunctions } from './scalar/text/urls.ts';

/** The built-in functions, under the headings of the reference. */
export const FUNCTION_FAMILIES: Readonly<Record<string, readonly SqlFunction[]>> = {
  Comparison: comparisonFunctions,
  Arithmetic: [...arithmeticFunctions, ...roundingFunctions, ...mathFunctions],
  Text: [...buildingFunctions, ...slicingFunctions, ...searchingFunctions, printfFunction],
  Patterns: [...likeFunctions, ...regexFunctions],
  'Encodings and hashes': [...encodingFunctions, ...urlFunctions, ...hashFunctions, hashCodeFunction],
  'Dates and times': [...clockFunctions, ...fieldFunctions, ...differenceFunctions, ...conversionFunctions],
  Collections: [...constructorFunctions, ...arrayFunctions, ...mapFunctions],
  JSON: [...jsonQueryFunctions, ...jsonBuildingFunctions],
  Aggregates: [...basicAggregates, ...statisticalAggregates, ...gatheringAggregates],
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

const MODEL_FUNCTIONS = ['ML_PREDICT', 'ML_EVALUATE', 'VECTOR_SEARCH'];

/** `others` are the further names that the query could have meant. */
export function unknownFunction(name: string, others: Iterable<string> = []): UsageError {
  if (MODEL_FUNCTIONS.includes(name.toUpperCase()))
    return new UsageError(`${name.toUpperCase()} is not supported: flinkts has no models and no vector search.`);
  const fallback = 'docs/reference/functions.md lists the built-in functions, and CREATE FUNCTION adds your own.';
  return new UsageError(`Unknown function '${name}'.`, {
    remedy: didYouMean(name, [...builtInNames(), ...others], fallback),
  });
}
