/** Puts what a JavaScript module exports behind the contract of the built-in functions. */
import type { Row, Value } from '../../core/changes.ts';
import { messageOf, RecordError, UsageError } from '../../core/errors.ts';
import { didYouMean } from '../../core/spelling.ts';
import { typeList } from '../../functions/declare.ts';
import { parseType } from '../../sql/parser.ts';
import { isAssignable } from '../../types/coercion.ts';
import { fromExternal, toExternal } from '../../types/external.ts';
import type { Argument, BoundAggregate, BoundScalar, BoundTable, SqlFunction } from '../../types/function-contract.ts';
import { type Field, type SqlType, Types, withNullability } from '../../types/sql-type.ts';

type Definition = Readonly<Record<string, unknown>>;
type Method = (...args: unknown[]) => unknown;
type Externals = (values: Row) => unknown[];

export const USER_FUNCTION_DOCS = 'See docs/user-functions.md.';

const PROPERTIES = {
  scalar: ['arguments', 'returns', 'evaluate', 'takesNulls', 'volatile'],
  table: ['arguments', 'columns', 'evaluate'],
  aggregate: ['arguments', 'returns', 'create', 'add', 'retract', 'merge', 'result'],
};

class Adapter {
  readonly #name: string;
  readonly #definition: Definition;

  constructor(name: string, definition: Definition) {
    this.#name = name;
    this.#definition = definition;
  }

  adapt(): SqlFunction {
    const has = (property: string): boolean => property in this.#definition;
    const kind = has('columns') ? 'table' : has('add') || has('create') ? 'aggregate' : 'scalar';
    const stray = Object.keys(this.#definition).find((property) => !PROPERTIES[kind].includes(property));
    if (stray) this.#refuse(`has the unknown property '${stray}'`, didYouMean(stray, PROPERTIES[kind]));
    const parameters = this.#parameters();
    const syntax = `${this.#name}(${parameters ? typeList(parameters) : '...'})`;
    const binding =
      <B>(body: (externals: Externals) => B) =>
      (args: readonly Argument[]): B => {
        const given = args.map(({ type }) => type);
        if (
          parameters &&
          !(given.length === parameters.length && given.every((type, i) => isAssignable(type, parameters[i])))
        )
          throw new UsageError(`Cannot apply ${syntax} to (${typeList(given)}).`, {
            remedy: 'Where a type differs, convert it with CAST.',
          });
        const converters = (parameters ?? given).map(toExternal);
        return { ...body((values) => converters.map((convert, i) => convert(values[i]))), argumentTypes: parameters };
      };
    const declaration = { name: this.#name, syntax, description: `A ${kind} function in JavaScript.` };
    if (kind === 'table') return { ...declaration, kind, bind: binding(this.#table()) };
    if (kind === 'aggregate') return { ...declaration, kind, bind: binding(this.#aggregate()) };
    return { ...declaration, kind, bind: binding(this.#scalar()) };
  }

  #refuse(fault: string, remedy = USER_FUNCTION_DOCS): never {
    throw new UsageError(`The definition of the function ${this.#name} ${fault}.`, { remedy });
  }

  #type(text: unknown, property: string): SqlType {
    if (typeof text !== 'string') this.#refuse(`needs a SQL type, such as 'STRING', in '${property}'`);
    try {
      return withNullability(parseType({ name: property, text }), true);
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      return this.#refuse(`has a fault in '${property}': ${error.message.replace(/\.$/, '')}`, error.remedy);
    }
  }

  #parameters(): SqlType[] | undefined {
    const types = this.#definition.arguments;
    if (types !== undefined && !Array.isArray(types)) this.#refuse("needs an array of SQL types in 'arguments'");
    return types?.map((text) => this.#type(text, 'arguments'));
  }

  /** Whatever the user's code throws is the fault of one row. */
  #guarded<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      const what = error instanceof RecordError ? 'gave a wrong result' : 'threw';
      throw new RecordError(`the function ${this.#name} ${what}: ${messageOf(error)}`, { cause: error });
    }
  }

  #method(property: string): Method {
    const method = this.#definition[property];
    if (typeof method !== 'function') this.#refuse(`needs a method '${property}'`);
    if (method.constructor.name.startsWith('Async'))
      this.#refuse(
        `has an async '${property}', but functions run synchronously`,
        'To ask a database, use a lookup join.',
      );
    return method.bind(this.#definition);
  }

  #scalar(): (externals: Externals) => BoundScalar {
    const [type, evaluate] = [this.#type(this.#definition.returns, 'returns'), this.#method('evaluate')];
    const internal = fromExternal(type);
    return (externals) => ({
      type,
      takesNulls: this.#definition.takesNulls === true,
      volatile: this.#definition.volatile === true,
      evaluate: (...values) => this.#guarded(() => internal(evaluate(...externals(values)))),
    });
  }

  #table(): (externals: Externals) => BoundTable {
    const written = this.#definition.columns;
    const entries = typeof written === 'object' && !Array.isArray(written) ? Object.entries(written ?? {}) : [];
    if (entries.length === 0) this.#refuse("needs an object of names and SQL types in 'columns'");
    const columns: Field[] = entries.map(([name, text]) => ({ name, type: this.#type(text, 'columns') }));
    const [evaluate, internal] = [this.#method('evaluate'), fromExternal(Types.row(columns))];
    const rowOf = (row: unknown): Row => internal(typeof row === 'object' && row !== null ? row : [row]) as Row;
    const rowsOf = (rows: unknown): Row[] => {
      if (typeof rows !== 'object' || !(Symbol.iterator in Object(rows)))
        throw new RecordError('it must yield rows, or return an array of them');
      return Array.from(rows as Iterable<unknown>, rowOf);
    };
    return (externals) => ({
      columns,
      evaluate: (...values) => this.#guarded(() => rowsOf(evaluate(...externals(values)) ?? [])),
    });
  }

  #aggregate(): (externals: Externals) => BoundAggregate {
    const type = this.#type(this.#definition.returns, 'returns');
    const [create, add, result] = ['create', 'add', 'result'].map((property) => this.#method(property));
    const [retract, merge] = ['retract', 'merge'].map((property) =>
      property in this.#definition ? this.#method(property) : undefined,
    );
    const internal = fromExternal(type);
    // A method that changes the accumulator in place need not return it.
    const apply = (method: Method, accumulator: unknown, args: unknown[]): unknown => {
      const returned = this.#guarded(() => method(accumulator, ...args));
      return returned === undefined ? accumulator : returned;
    };
    return (externals) => ({
      type,
      create: () => this.#guarded(create),
      add: (accumulator, args) => apply(add, accumulator, externals(args)),
      retract: retract && ((accumulator, args) => apply(retract, accumulator, externals(args))),
      merge: merge && ((accumulator, other) => apply(merge, accumulator, [other])),
      result: (accumulator): Value => this.#guarded(() => internal(result(accumulator))),
    });
  }
}

/** Checks the definition at once, so that a fault in it stops the job before any row moves. */
export function adaptFunction(name: string, definition: unknown): SqlFunction {
  if (typeof definition !== 'object' || definition === null) {
    const remedy = `Export an object such as { returns: 'STRING', evaluate: (text) => text }. ${USER_FUNCTION_DOCS}`;
    throw new UsageError(`The export for the function ${name} is a ${typeof definition}, which declares no types.`, {
      remedy,
    });
  }
  return new Adapter(name, definition as Definition).adapt();
}
