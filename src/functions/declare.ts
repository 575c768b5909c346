/** How the built-in functions are declared. */
import type { Value } from '../core/changes.ts';
import { UsageError } from '../core/errors.ts';
import type {
  AggregateEnvironment,
  AggregateFunction,
  Argument,
  BoundAggregate,
  BoundScalar,
  ScalarFunction,
} from '../types/function-contract.ts';
import { type SqlType, typeText, withNullability } from '../types/sql-type.ts';
import { castsFor, type Parameter } from './parameters.ts';

interface Declaration {
  /** Where it is left out, the syntax starts with it. */
  readonly name?: string;
  readonly aliases?: readonly string[];
  readonly syntax: string;
  readonly description: string;
  readonly example: readonly [sql: string, printed: string];
  /** Checked before `bind` is called. */
  readonly takes?: readonly Parameter[];
}

/** Gives undefined where the arguments do not fit. */
type Binder<B> = (args: readonly Argument[], environment: AggregateEnvironment) => B | undefined;

/** `never` lets an implementation name the JavaScript types that its parameters' SQL types have. */
export type Evaluator = (...values: never[]) => Value;
export type ScalarBody = Omit<BoundScalar, 'evaluate'> & { readonly evaluate: Evaluator };

export function typeList(types: readonly SqlType[]): string {
  return types.map((type) => typeText(withNullability(type, true))).join(', ');
}

function declare<B extends object>(
  { example, takes, ...rest }: Declaration,
  bind: Binder<B>,
): Omit<ScalarFunction, 'kind' | 'bind'> & { bind: (...call: Parameters<Binder<B>>) => B } {
  const name = rest.name ?? rest.syntax.split('(', 1)[0];
  const checked = (args: readonly Argument[], environment: AggregateEnvironment): B => {
    const argumentTypes = takes ? castsFor(takes, args) : [];
    const typed = args.map((argument, i) =>
      argumentTypes?.[i] ? { ...argument, type: withNullability(argumentTypes[i], argument.type.nullable) } : argument,
    );
    const bound = argumentTypes && bind(typed, environment);
    if (bound) return { argumentTypes, ...bound };
    const given = typeList(args.filter((argument) => !argument.keyword).map((argument) => argument.type));
    const remedy = `It is written ${rest.syntax}. Where a type differs, convert it with CAST.`;
    throw new UsageError(`Cannot apply ${name} to ${given ? `(${given})` : 'no arguments'}.`, { remedy });
  };
  return { ...rest, name, examples: [example], bind: checked };
}

/** Unless it takes NULLs, a result type that is NOT NULL becomes nullable where an argument is. */
export function scalar(
  declaration: Declaration & ({ readonly bind: Binder<ScalarBody> } | ScalarBody),
): ScalarFunction {
  const bind = 'bind' in declaration ? declaration.bind : (): ScalarBody => declaration;
  return { ...declare(declaration, bind as Binder<BoundScalar>), kind: 'scalar' };
}

export function aggregate<A>(
  declaration: Declaration &
    Pick<AggregateFunction, 'choosesNulls' | 'takesOrder' | 'isDistinct'> & {
      readonly bind: Binder<BoundAggregate<A>>;
    },
): AggregateFunction {
  return { ...declare<BoundAggregate>(declaration, declaration.bind), kind: 'aggregate' };
}

/** Keeps what was compiled from the last text, since a pattern is nearly always the same for every row. */
export function rememberingLast<T>(compile: (text: string) => T): (text: string) => T {
  let last: { text: string; compiled: T } | undefined;
  return (text) => {
    if (last?.text !== text) last = { text, compiled: compile(text) };
    return last.compiled;
  };
}
