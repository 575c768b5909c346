import type { Argument } from '../types/function-contract.ts';
import {
  isBinary,
  isDateTime,
  isInteger,
  isNumeric,
  isText,
  isVariant,
  notNull,
  type SqlType,
  Types,
} from '../types/sql-type.ts';

export interface Parameter {
  accepts(type: SqlType): boolean;
  /** What the argument is cast to. */
  readonly as?: SqlType;
  /** What an untyped NULL is taken for. */
  readonly nullAs?: SqlType;
  readonly count?: 'optional' | 'any';
}

export const ANY: Parameter = { accepts: () => true };
export const TEXT: Parameter = { accepts: (type) => isText(type) && !isVariant(type), nullAs: Types.STRING };
export const BYTES: Parameter = { accepts: isBinary, nullAs: Types.BYTES };
export const BOOLEAN: Parameter = { accepts: (type) => type.kind === 'BOOLEAN', nullAs: Types.BOOLEAN };
export const INTEGER: Parameter = { accepts: isInteger, nullAs: Types.INT };
/** A position, a length or a count. */
export const INT: Parameter = { accepts: isInteger, as: Types.INT };
export const NUMBER: Parameter = { accepts: isNumeric, nullAs: Types.INT };
export const DOUBLE: Parameter = { accepts: isNumeric, as: Types.DOUBLE };
export const DATE_TIME: Parameter = { accepts: isDateTime, nullAs: Types.timestamp(3) };
export const ARRAY: Parameter = { accepts: (type) => type.kind === 'ARRAY', nullAs: Types.array(Types.NULL) };
export const MAP: Parameter = { accepts: (type) => type.kind === 'MAP', nullAs: Types.map(Types.NULL, Types.NULL) };

/** Result types that are NULL only where an argument is. */
export const Strict = {
  BOOLEAN: notNull(Types.BOOLEAN),
  INT: notNull(Types.INT),
  BIGINT: notNull(Types.BIGINT),
  DOUBLE: notNull(Types.DOUBLE),
  STRING: notNull(Types.STRING),
  BYTES: notNull(Types.BYTES),
};

export function optional(parameter: Parameter): Parameter {
  return { ...parameter, count: 'optional' };
}

/** Any number of them, at the end. */
export function many(parameter: Parameter): Parameter {
  return { ...parameter, count: 'any' };
}

export function either(first: Parameter, second: Parameter): Parameter {
  return { accepts: (type) => first.accepts(type) || second.accepts(type), nullAs: first.nullAs };
}

/** The types to cast the arguments to; undefined where they do not fit the parameters. */
export function castsFor(
  parameters: readonly Parameter[],
  args: readonly Argument[],
): (SqlType | undefined)[] | undefined {
  const last = parameters.at(-1);
  if (args.length < parameters.filter(({ count }) => !count).length) return undefined;
  const casts: (SqlType | undefined)[] = [];
  for (const [i, { type }] of args.entries()) {
    const parameter = parameters[i] ?? (last?.count === 'any' ? last : undefined);
    if (!parameter || (type.kind !== 'NULL' && !parameter.accepts(type))) return undefined;
    casts.push(parameter.as ?? (type.kind === 'NULL' ? parameter.nullAs : undefined));
  }
  return casts;
}
