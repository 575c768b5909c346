/**
 * Turns expressions into JavaScript, once per job. The generated text holds only our own words and numbers: literals
 * and functions reach it as parameters, so nothing that a user wrote can become code.
 */
import type { Row, Value } from '../../core/changes.ts';
import { FlinktsError, messageOf, RecordError } from '../../core/errors.ts';
import type { Call, Expression, Lazy } from '../../functions/expression.ts';
import { expressionText, literalText } from '../../functions/expression-text.ts';
import { unchanged } from '../../types/casts/cast.ts';

export type { Expression };

const SHOWN_LENGTH = 200;

function clipped(text: string): string {
  return text.length > SHOWN_LENGTH ? `${text.slice(0, SHOWN_LENGTH)}...` : text;
}

function failure(call: Call, values: Row, error: unknown): unknown {
  if (error instanceof FlinktsError && !(error instanceof RecordError)) return error;
  const inputs = call.args.flatMap((argument, i) =>
    argument.kind === 'literal'
      ? []
      : [`${clipped(expressionText(argument))} = ${clipped(literalText(values[i], argument.type))}`],
  );
  const where = inputs.length > 0 ? ` where ${inputs.join(', ')}` : '';
  const remedy = error instanceof RecordError ? error.remedy : undefined;
  return new RecordError(`Cannot evaluate ${clipped(expressionText(call))}${where}: ${messageOf(error)}`, {
    remedy,
    cause: error,
  });
}

class Generator {
  readonly #lines: string[] = [];
  readonly #constants: unknown[] = [];
  #variables = 0;

  /** Emits the statements that work the expression out, and gives the code that then reads its value. */
  value(expression: Expression): string {
    if (expression.kind === 'literal') return this.#constant(expression.value);
    if (expression.kind === 'call' && expression.bound.evaluate === unchanged) return this.value(expression.args[0]);
    const result = `v${this.#variables++}`;
    if (expression.kind === 'column') this.#lines.push(`const ${result} = row[${expression.index}];`);
    else {
      this.#lines.push(`let ${result} = null;`, `${result}_: {`);
      if (expression.kind === 'call') this.#call(expression, result);
      else this.#lazy(expression, result);
      this.#lines.push('}');
    }
    return result;
  }

  finish<F>(parameters: string, returned: string): F {
    const constants = this.#constants.map((_, i) => `const c${i} = constants[${i}];`);
    const code = `${constants.join('\n')}\nreturn (${parameters}) => {\n${this.#lines.join('\n')}\nreturn ${returned};\n};`;
    return new Function('constants', code)(this.#constants);
  }

  #constant(value: unknown): string {
    return `c${this.#constants.push(value) - 1}`;
  }

  #call(call: Call, result: string): void {
    const args = call.args.map((argument) => this.value(argument));
    // A declared NOT NULL is no guarantee: a source may break it, and a DECIMAL overflows to NULL.
    const nullable = args.filter((_, i) => call.args[i].kind !== 'literal' || call.args[i].value === null);
    if (!call.bound.takesNulls)
      for (const argument of nullable) this.#lines.push(`if (${argument} === null) break ${result}_;`);
    const fail = this.#constant((values: Row, error: unknown) => failure(call, values, error));
    const list = args.join(', ');
    this.#lines.push(
      `try { ${result} = ${this.#constant(call.bound.evaluate)}(${list}); } catch (error) { throw ${fail}([${list}], error); }`,
    );
  }

  #lazy({ kind, args }: Lazy, result: string): void {
    const settle = (code: string): string => `${result} = ${code}; break ${result}_;`;
    if (kind === 'and' || kind === 'or') this.#lines.push(`${result} = ${kind === 'and'};`);
    // Each argument has a block of its own, so that a list of thousands needs no more stack than a short one.
    for (let i = 0; i < args.length; i++) {
      this.#lines.push('{');
      const value = this.value(args[i]);
      if (kind === 'coalesce') this.#lines.push(`if (${value} !== null) { ${settle(value)} }`);
      else if (kind !== 'case')
        this.#lines.push(
          `if (${value} === ${kind === 'or'}) { ${settle(value)} }`,
          `if (${value} === null) ${result} = null;`,
        );
      else if (i === args.length - 1) this.#lines.push(settle(value));
      else {
        this.#lines.push(`if (${value} === true) {`);
        const chosen = this.value(args[++i]);
        this.#lines.push(settle(chosen), '}');
      }
      this.#lines.push('}');
    }
  }
}

export function compileExpression(expression: Expression): (row: Row) => Value {
  const generator = new Generator();
  return generator.finish('row', generator.value(expression));
}

export function compileProjection(expressions: readonly Expression[]): (row: Row) => Value[] {
  const generator = new Generator();
  return generator.finish('row', `[${expressions.map((expression) => generator.value(expression)).join(', ')}]`);
}

/** NULL counts as false. */
export function compilePredicate(condition: Expression): (row: Row) => boolean {
  const generator = new Generator();
  return generator.finish('row', `${generator.value(condition)} === true`);
}
