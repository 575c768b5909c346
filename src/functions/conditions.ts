/** Builds the forms that evaluate only the arguments they need, and those that stand for a combination of them. */
import { UsageError } from '../core/errors.ts';
import { commonType } from '../types/coercion.ts';
import type { FunctionEnvironment } from '../types/function-contract.ts';
import { isNested, isNumeric, isText, type SqlType, Types, withNullability } from '../types/sql-type.ts';
import { call, cast } from './calls.ts';
import { typeList } from './declare.ts';
import { type Expression, literal } from './expression.ts';

/** From this length on, a list of constants is looked up in a set. */
const LONG_LIST = 8;

/** `where` names the place, such as `WHERE`. */
export function asCondition(expression: Expression, where: string): Expression {
  if (expression.type.kind === 'BOOLEAN') return expression;
  if (expression.type.kind === 'NULL') return literal(null, Types.BOOLEAN);
  const remedy = 'Compare the value with something.';
  throw new UsageError(`${where} needs a BOOLEAN condition, but this is ${typeList([expression.type])}.`, { remedy });
}

function connective(kind: 'and' | 'or', terms: readonly Expression[]): Expression {
  const decisive = kind === 'or';
  const flat = terms.flatMap((term) => (term.kind === kind ? term.args : [asCondition(term, kind.toUpperCase())]));
  const type = withNullability(
    Types.BOOLEAN,
    flat.some((term) => term.type.nullable),
  );
  const args = flat.filter((term) => term.kind !== 'literal' || term.value !== !decisive);
  if (args.some((term) => term.kind === 'literal' && term.value === decisive))
    return { kind: 'literal', type, value: decisive };
  if (args.length === 0) return { kind: 'literal', type, value: !decisive };
  return args.length === 1 || args.every((term) => term.kind === 'literal') ? args[0] : { kind, type, args };
}

/** TRUE where there are no terms. */
export function and(terms: readonly Expression[]): Expression {
  return connective('and', terms);
}

export function or(terms: readonly Expression[]): Expression {
  return connective('or', terms);
}

function unified(values: readonly Expression[], what: string): SqlType {
  const types = values.map(({ type }) => type);
  const type = commonType(types);
  if (type) return type;
  throw new UsageError(`The values of ${what} have no common type: ${typeList(types)}.`, {
    remedy: 'CAST them to one type.',
  });
}

export function caseWhen(
  branches: readonly { readonly when: Expression; readonly result: Expression }[],
  otherwise: Expression | undefined,
  environment: FunctionEnvironment,
): Expression {
  const fallback = otherwise ?? literal(null, Types.NULL);
  const type = unified([...branches.map(({ result }) => result), fallback], 'this CASE or IF');
  const args: Expression[] = [];
  let last = fallback;
  for (const { when, result } of branches) {
    const condition = asCondition(when, 'CASE or IF');
    if (condition.kind !== 'literal') args.push(condition, cast(result, type, environment));
    else if (condition.value === true) {
      last = result;
      break;
    }
  }
  const final = cast(last, type, environment);
  return args.length === 0 ? { ...final, type } : { kind: 'case', type, args: [...args, final] };
}

export function coalesce(values: readonly Expression[], environment: FunctionEnvironment): Expression {
  const type = withNullability(
    unified(values, 'COALESCE'),
    values.every((value) => value.type.nullable),
  );
  const converted = values.map((value) => cast(value, type, environment));
  const args = converted.filter((value) => value.kind !== 'literal' || value.value !== null);
  return args.length > 1 && args[0].kind !== 'literal'
    ? { kind: 'coalesce', type, args }
    : { ...(args[0] ?? converted[0]), type };
}

/** Unlike `=`, IN lets numbers and text meet: the list takes the kind of the value. */
function likeValue(item: Expression, { type }: Expression, environment: FunctionEnvironment): Expression {
  if (isText(type) && isNumeric(item.type)) return cast(item, Types.STRING, environment);
  return isNumeric(type) && isText(item.type) ? cast(item, type, environment) : item;
}

export function inList(
  value: Expression,
  written: readonly Expression[],
  environment: FunctionEnvironment,
): Expression {
  const list = written.map((item) => likeValue(item, value, environment));
  const common = list.length >= LONG_LIST ? commonType([value, ...list].map(({ type }) => type)) : undefined;
  const items = common && !isNested(common) ? list.map((item) => cast(item, common, environment)) : [];
  if (!common || items.length === 0 || !items.every((item) => item.kind === 'literal'))
    return or(list.map((item) => equals(value, item, environment)));
  const constants = literal(
    items.map((item) => item.value),
    Types.array(common),
  );
  return call('IN', [cast(value, common, environment), constants], environment);
}

/** Rows that are written out compare field by field, so that a NULL field gives UNKNOWN. */
export function equals(a: Expression, b: Expression, environment: FunctionEnvironment): Expression {
  const [left, right] = [writtenFields(a), writtenFields(b)];
  if (!left || left.length !== right?.length) return call('=', [a, b], environment);
  return and(left.map((field, i) => equals(field, right[i], environment)));
}

function writtenFields(row: Expression): readonly Expression[] | undefined {
  if (row.kind === 'call') return row.name === 'ROW' ? row.args : undefined;
  const { type } = row;
  if (row.kind !== 'literal' || type.kind !== 'ROW' || !Array.isArray(row.value)) return undefined;
  return row.value.map((value, i) => literal(value, type.fields[i].type));
}

export function between(
  value: Expression,
  low: Expression,
  high: Expression,
  environment: FunctionEnvironment,
): Expression {
  return and([call('>=', [value, low], environment), call('<=', [value, high], environment)]);
}
