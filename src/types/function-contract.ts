/** The contract of every function, built in or written by a user. */
import type { Row, Value } from '../core/changes.ts';
import type { Field, SqlType } from './sql-type.ts';
import type { TimeZone } from './time-zone.ts';

export interface Argument {
  readonly type: SqlType;
  /** Set where the argument is a literal or a keyword, such as the unit of EXTRACT; null is the literal NULL. */
  readonly constant?: Value;
  /** Set for a keyword, whose `constant` is its upper-case text. */
  readonly keyword?: boolean;
}

export interface FunctionEnvironment {
  readonly timeZone: TimeZone;
  readonly mode: 'streaming' | 'batch';
  readonly database: string;
  /** Milliseconds since 1970: the clock when streaming, the query's start in batch mode. */
  now(): number;
}

export interface AggregateEnvironment extends FunctionEnvironment {
  /** What the call says of NULL arguments, if anything. */
  readonly nulls?: 'ignore' | 'respect';
}

interface Declaration {
  /** Upper case for a built-in. Operators go by their SQL spelling, such as `+` or `IS NULL`. */
  readonly name: string;
  readonly aliases?: readonly string[];
  /** How it is called, for errors and the reference: `SUBSTR(text, start [, length])`. */
  readonly syntax: string;
  readonly description: string;
  /** An expression and what it prints. The tests run each one. */
  readonly examples?: readonly (readonly [sql: string, printed: string])[];
}

interface Binding {
  /** The types that the arguments are cast to first; a gap leaves one as it is. */
  readonly argumentTypes?: readonly (SqlType | undefined)[];
}

export interface BoundScalar extends Binding {
  readonly type: SqlType;
  /** Without this, a NULL argument gives NULL and `evaluate` is not called. */
  readonly takesNulls?: boolean;
  /** The result may differ between calls with the same arguments. */
  readonly volatile?: boolean;
  /** Throws a RecordError for a value that it cannot take. The parameters have the values of the argument types. */
  evaluate(...values: Value[]): Value;
}

/** Each `bind` runs once for a call in a query. It throws a UsageError where the arguments do not fit. */
export interface ScalarFunction extends Declaration {
  readonly kind: 'scalar';
  bind(args: readonly Argument[], environment: FunctionEnvironment): BoundScalar;
}

export interface BoundTable extends Binding {
  readonly columns: readonly Field[];
  evaluate(...values: Value[]): Iterable<Row>;
}

export interface TableFunction extends Declaration {
  readonly kind: 'table';
  bind(args: readonly Argument[], environment: FunctionEnvironment): BoundTable;
}

/**
 * The accumulator `A` is kept in checkpoints, so it is made of values, arrays, Maps and plain objects. `add` and
 * `retract` may change it in place, and return the one to keep. They see NULL arguments too.
 */
export interface BoundAggregate<A = unknown> extends Binding {
  readonly type: SqlType;
  create(): A;
  add(accumulator: A, args: Row): A;
  /** Without it, the engine keeps a group's inputs so that it can work the result out again. */
  retract?(accumulator: A, args: Row): A;
  /** Folds `other`, whose rows came later, into `accumulator`, and leaves `other` as it is. */
  merge?(accumulator: A, other: A): A;
  result(accumulator: A): Value;
  /** The result is the least or greatest argument, so under retraction the engine reads it off sorted state. */
  readonly extreme?: 'least' | 'greatest';
  /** The result is the argument that came first or last, so under retraction the engine reads it off sorted state too. */
  readonly chooses?: { readonly end: 'first' | 'last'; readonly skipsNulls: boolean };
}

export interface AggregateFunction extends Declaration {
  readonly kind: 'aggregate';
  /** Whether a call may say IGNORE NULLS or RESPECT NULLS. */
  readonly choosesNulls?: boolean;
  /** Whether a call may give its inputs an ORDER BY. */
  readonly takesOrder?: boolean;
  /** Whether a call counts each value once, even without DISTINCT. */
  readonly isDistinct?: boolean;
  bind(args: readonly Argument[], environment: AggregateEnvironment): BoundAggregate;
}

export type SqlFunction = ScalarFunction | TableFunction | AggregateFunction;
