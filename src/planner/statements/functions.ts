import { UsageError } from '../../core/errors.ts';
import type { Alter, CreateFunction, Drop, FunctionBody } from '../../sql/ast/statement.ts';
import type { PlannerContext } from '../context.ts';
import { loadUserFunction, refuseOtherLanguages } from '../user-functions/load.ts';

type FunctionStatement = CreateFunction | Alter | Drop;

function keyOf({ path, system }: FunctionStatement, { catalog }: PlannerContext): string {
  return catalog.functionKey(catalog.identify(path), system);
}

async function define(statement: FunctionStatement, body: FunctionBody, context: PlannerContext): Promise<void> {
  const { catalog, offline, host } = context;
  const id = catalog.identify(statement.path);
  if (offline) refuseOtherLanguages(id.name, body);
  catalog.functions.set(keyOf(statement, context), {
    id,
    declared: offline ? undefined : await loadUserFunction(id.name, body, host.cwd),
  });
}

function exists(statement: Alter | Drop, context: PlannerContext): boolean {
  const isKnown = context.catalog.functions.has(keyOf(statement, context));
  if (isKnown || statement.ifExists) return isKnown;
  throw new UsageError(`There is no function ${statement.path.parts.join('.')} to ${statement.kind}.`, {
    span: statement.path.span,
  });
}

export async function createFunction(statement: CreateFunction, context: PlannerContext): Promise<void> {
  const { path, ifNotExists, jars, options } = statement;
  if (context.catalog.functions.has(keyOf(statement, context))) {
    if (ifNotExists) return;
    throw new UsageError(`The function ${path.parts.join('.')} already exists.`, {
      remedy: 'Drop it first, or write IF NOT EXISTS.',
      span: path.span,
    });
  }
  await define(statement, statement, context);
  if (jars.length + options.length > 0)
    context.notes.add('USING JAR and WITH have no effect on a JavaScript function.');
}

export async function alterFunction(statement: Alter, context: PlannerContext): Promise<void> {
  if (exists(statement, context) && statement.action.kind === 'function')
    await define(statement, statement.action, context);
}

export function dropFunction(statement: Drop, context: PlannerContext): void {
  if (exists(statement, context)) context.catalog.functions.delete(keyOf(statement, context));
}
