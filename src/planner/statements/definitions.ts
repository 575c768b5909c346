/** Sends each statement that only changes the catalog to its handler. */
import { UsageError } from '../../core/errors.ts';
import type { Drop, Jar, Module, Statement } from '../../sql/ast/statement.ts';
import { keyOf } from '../catalog/catalog.ts';
import type { PlannerContext } from '../context.ts';
import { alterFunction, createFunction, dropFunction } from './functions.ts';
import {
  alterCatalog,
  alterDatabase,
  createCatalog,
  createDatabase,
  dropCatalog,
  dropDatabase,
  use,
} from './namespaces.ts';
import { alterObject } from './tables/alter.ts';
import { defineView, register } from './tables/create-table.ts';

function dropObject({ object, path, temporary, ifExists }: Drop, { catalog }: PlannerContext): void {
  const id = catalog.identify(path);
  if (ifExists && !catalog.find(id)) return;
  const found = catalog.require(path);
  const isTemporary = catalog.temporary.has(keyOf(id));
  if (ifExists && (found.kind !== object || (temporary && !isTemporary))) return;
  if (found.kind !== object || isTemporary !== temporary) {
    const what = `${isTemporary ? 'temporary ' : ''}${found.kind}`;
    throw new UsageError(`${id.name} is a ${what}.`, { remedy: `Write DROP ${what.toUpperCase()}.`, span: path.span });
  }
  const [objects, key] = catalog.home(id, temporary);
  objects.delete(key);
}

function noteJar({ action, path }: Jar, { catalog, notes }: PlannerContext): void {
  if (action === 'remove') catalog.jars.delete(path);
  else catalog.jars.add(path);
  notes.add(`${action.toUpperCase()} JAR has no effect here: no Java code is run, and the connectors are built in.`);
}

function checkModules({ action, names }: Module): void {
  const other = names.find(({ text }) => text !== 'core' || action !== 'use');
  if (other)
    throw new UsageError("Modules are not supported: the functions of 'core' are always loaded.", { span: other.span });
}

const ALTER = {
  table: alterObject,
  view: alterObject,
  function: alterFunction,
  database: alterDatabase,
  catalog: alterCatalog,
};
const DROP = {
  table: dropObject,
  view: dropObject,
  function: dropFunction,
  database: dropDatabase,
  catalog: dropCatalog,
};

export function applyDefinition(statement: Statement, context: PlannerContext): Promise<void> | void {
  switch (statement.kind) {
    case 'create-view':
      return register(defineView(statement, context), statement, context);
    case 'create-function':
      return createFunction(statement, context);
    case 'create-database':
      return createDatabase(statement, context);
    case 'create-catalog':
      return createCatalog(statement, context);
    case 'alter':
      return ALTER[statement.object](statement, context);
    case 'drop':
      return DROP[statement.object](statement, context);
    case 'use':
      return use(statement, context);
    case 'jar':
      return noteJar(statement, context);
    case 'module':
      return checkModules(statement);
    default:
      throw new UsageError(`${statement.kind.toUpperCase().replace('-', ' ')} works only in the SQL client.`);
  }
}
