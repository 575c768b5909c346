import { UsageError } from '../../../core/errors.ts';
import { FORMS } from '../../../functions/forms.ts';
import { builtInNames } from '../../../functions/registry.ts';
import { likeMatcher } from '../../../functions/scalar/patterns/like.ts';
import type { Path } from '../../../sql/ast/names.ts';
import type { Show } from '../../../sql/ast/statement.ts';
import { functionLookup } from '../../binding/binder.ts';
import { createBinder } from '../../binding/query.ts';
import { serverOf } from '../../catalog/external.ts';
import type { PlannerContext } from '../../context.ts';
import { databaseNames } from '../namespaces.ts';
import { listing, type Outcome } from '../outcome.ts';
import { describeColumns } from './describe.ts';

function nameFilter(like: Show['like']): (name: string) => boolean {
  if (!like) return () => true;
  const fold = (text: string): string => (like.ignoreCase ? text.toLowerCase() : text);
  const matches = likeMatcher(fold(like.pattern));
  return (name) => matches(fold(name)) !== like.negated;
}

async function objectNames({ what, from }: Show, context: PlannerContext): Promise<string[]> {
  const { catalog } = context;
  const namespace = from ? catalog.identifyDatabase(from) : catalog.current;
  const server = serverOf(namespace.catalog, context);
  if (!server) catalog.database(namespace);
  const declared = catalog.objectsIn(namespace).filter(({ kind }) => what === 'tables' || kind === 'view');
  const served = what === 'tables' ? await server?.listTables(namespace.database) : [];
  return [...declared.map(({ id }) => id.name), ...(served ?? [])];
}

export async function show(statement: Show, context: PlannerContext): Promise<Outcome> {
  const { catalog } = context;
  const { what, from } = statement;
  const isShown = nameFilter(statement.like);
  const names = (heading: string, all: Iterable<string>): Outcome =>
    listing(
      [heading],
      [...new Set(all)]
        .filter(isShown)
        .sort()
        .map((name) => [name]),
    );
  const userFunctions = [...functionLookup(createBinder(context)).userFunctionNames()];
  switch (what) {
    case 'catalogs':
      return names('catalog name', catalog.catalogs.keys());
    case 'current-catalog':
      return names('current catalog name', [catalog.current.catalog]);
    case 'databases':
      return names('database name', await databaseNames(from?.parts.join('.') ?? catalog.current.catalog, context));
    case 'current-database':
      return names('current database name', [catalog.current.database]);
    case 'tables':
    case 'views':
      return names(what === 'tables' ? 'table name' : 'view name', await objectNames(statement, context));
    case 'columns':
      return describeColumns(catalog.require(from as Path), isShown);
    case 'functions':
      return names('function name', [...builtInNames(), ...FORMS.map(({ name }) => name), ...userFunctions]);
    case 'user-functions':
      return names('function name', userFunctions);
    case 'modules':
      return names('module name', ['core']);
    case 'full-modules':
      return listing(['module name', 'used'], [['core', true]]);
    case 'jars':
      return names('jars', catalog.jars);
    case 'partitions':
    case 'jobs':
      throw new UsageError(`SHOW ${what.toUpperCase()} is not supported here.`);
  }
}
