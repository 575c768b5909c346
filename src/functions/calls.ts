/** Builds typed expressions: checks and converts the arguments, and works out at once whatever is constant. */
import type { Row, Value } from '../core/changes.ts';
import { RecordError, UsageError } from '../core/errors.ts';
import { didYouMean } from '../core/spelling.ts';
import { caster } from '../types/casts/cast.ts';
import { sameType } from '../types/coercion.ts';
import type {
  AggregateFunction,
  Argument,
  BoundAggregate,
  BoundScalar,
  BoundTable,
  FunctionEnvironment,
  ScalarFunction,
  TableFunction,
} from '../types/function-contract.ts';
import { isNumeric, isTimestamp, type SqlType, Types, withNullability } from '../types/sql-type.ts';
import { typeList } from './declare.ts';
import { type Expression, type Literal, literal } from './expression.ts';
import { findBuiltIn, unknownFunction } from './registry.ts';

export function keyword(word: string): Literal {
  return { ...literal(word, Types.STRING), keyword: true };
}

function applied(name: string, bound: BoundScalar, args: readonly Expression[]): Expression {
  const type =
    !bound.takesNulls && args.some((argument) => argument.type.nullable)
      ? withNullability(bound.type, true)
      : bound.type;
  if (!bound.volatile && args.every((argument) => argument.kind === 'literal')) {
    const values = args.map((argument) => argument.value);
    try {
      return {
        kind: 'literal',
        type,
        value: !bound.takesNulls && values.includes(null) ? null : bound.evaluate(...values),
      };
    } catch (error) {
      // It fails only if a row reaches it, which a CASE may prevent.
      if (!(error instanceof RecordError || error instanceof RangeError)) throw error;
    }
  }
  return { kind: 'call', type, name, args, bound };
}

function cannotCast(from: SqlType, to: SqlType): UsageError {
  let remedy: string | undefined;
  if (isNumeric(from) && isTimestamp(to))
    remedy = 'Use TO_TIMESTAMP_LTZ(seconds, 0) or TO_TIMESTAMP_LTZ(milliseconds, 3).';
  if (isTimestamp(from) && isNumeric(to))
    remedy = 'Use UNIX_TIMESTAMP(CAST(value AS STRING)) for the seconds since 1970.';
  return new UsageError(`Cannot cast ${typeList([from])} to ${typeList([to])}.`, { remedy });
}

/** The result is nullable where the operand is. `safe` makes it a TRY_CAST. */
export function cast(operand: Expression, to: SqlType, { timeZone }: FunctionEnvironment, safe = false): Expression {
  if (!safe && sameType(operand.type, to)) return operand;
  const convert = caster(operand.type, to, timeZone);
  if (!convert) throw cannotCast(operand.type, to);
  if (!safe) return applied('CAST', { type: withNullability(to, false), evaluate: convert }, [operand]);
  const evaluate = (value: Value): Value => {
    try {
      return convert(value);
    } catch (error) {
      if (error instanceof RecordError) return null;
      throw error;
    }
  };
  return applied('TRY_CAST', { type: withNullability(to, true), evaluate }, [operand]);
}

export function argumentOf(expression: Expression): Argument {
  const { type } = expression;
  return expression.kind === 'literal' ? { type, constant: expression.value, keyword: expression.keyword } : { type };
}

function converted(
  args: readonly Expression[],
  { argumentTypes }: Pick<BoundScalar, 'argumentTypes'>,
  environment: FunctionEnvironment,
): Expression[] {
  return args.map((argument, i) => (argumentTypes?.[i] ? cast(argument, argumentTypes[i], environment) : argument));
}

/** Calls a scalar function, given itself or by a built-in's name. AND, OR and CASE are in `conditions.ts`. */
export function call(
  target: string | ScalarFunction,
  args: readonly Expression[],
  environment: FunctionEnvironment,
): Expression {
  const declared = typeof target === 'string' ? findBuiltIn(target) : target;
  if (declared?.kind !== 'scalar') throw unknownFunction(String(target));
  const bound = declared.bind(args.map(argumentOf), environment);
  return applied(declared.name, bound, converted(args, bound, environment));
}

/** `args` of the result are what `add` must be given. COUNT(*) has no arguments. */
export function aggregateCall(
  declared: AggregateFunction,
  args: readonly Expression[],
  environment: FunctionEnvironment,
  nulls?: 'ignore' | 'respect',
): { bound: BoundAggregate; args: Expression[] } {
  if (nulls && !declared.choosesNulls) throw new UsageError(`${declared.name} takes no IGNORE NULLS or RESPECT NULLS.`);
  const bound = declared.bind(args.map(argumentOf), { ...environment, nulls });
  return { bound, args: converted(args, bound, environment) };
}

export function tableCall(
  declared: TableFunction,
  args: readonly Expression[],
  environment: FunctionEnvironment,
): { bound: BoundTable; args: Expression[] } {
  const bound = declared.bind(args.map(argumentOf), environment);
  return { bound, args: converted(args, bound, environment) };
}

export function fieldOf(row: Expression, name: string): Expression {
  const fields = row.type.kind === 'ROW' ? row.type.fields : [];
  const index = fields.findIndex((field) => field.name === name);
  if (index < 0) {
    const remedy = didYouMean(
      name,
      fields.map((field) => field.name),
    );
    throw new UsageError(`There is no field '${name}' in ${typeList([row.type])}.`, { remedy });
  }
  return applied('.', { type: fields[index].type, evaluate: (value) => (value as Row)[index] }, [row, keyword(name)]);
}
