import { type Span, UsageError } from '../core/errors.ts';
import type { Host } from '../core/host.ts';

const VARIABLE = /\$\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

/** Fills in `${NAME}` and `${NAME:-default}`. As in a shell, the default also stands for a variable that is empty. */
export function fillVariables(text: string, env: Host['env'], span: Span | undefined): string {
  return text.replace(VARIABLE, (_, name: string, fallback: string | undefined) => {
    const found = Object.hasOwn(env, name) ? env[name] : undefined;
    const value = found || (fallback ?? found);
    if (value !== undefined) return value;
    const remedy = `Set it, or give a default with \${${name}:-value}.`;
    throw new UsageError(`The environment variable ${name} is not set.`, { remedy, span });
  });
}
