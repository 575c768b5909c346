import type {
  CreateFunction,
  CreateTable,
  CreateView,
  FunctionBody,
  ObjectKind,
  Statement,
} from '../../ast/statement.ts';
import type { LikeClause, LikeOption } from '../../ast/table-definition.ts';
import type { Token } from '../../lexer.ts';
import type { Grammar } from '../grammar.ts';
import { comment, withOptions } from '../options.ts';
import { distribution, type Elements, tableElement } from './table-elements.ts';

export function lowerCase<K extends string>(word: K): Lowercase<K> {
  return word.toLowerCase() as Lowercase<K>;
}

/** Flink has these, for its own catalogs and services. */
export function refuseLackingObject(g: Grammar): void {
  if (g.at('MATERIALIZED')) g.unsupported('A materialized table', 'Use CREATE TABLE and INSERT INTO.');
  if (/^(MODELS?|PROCEDURES?|CONNECTIONS?|INDEX)$/.test(g.token.key)) g.unsupported(g.token.key);
}

/** What CREATE, DROP or ALTER acts on. */
export function objectKind(g: Grammar): { object: ObjectKind; temporary: boolean; system: boolean } {
  const temporary = g.accept('TEMPORARY');
  const system = g.accept('SYSTEM');
  refuseLackingObject(g);
  if (system) g.expect('FUNCTION');
  const permanent = temporary ? [] : (['DATABASE', 'CATALOG'] as const);
  const object = system ? 'function' : lowerCase(g.expectOneOf('TABLE', 'VIEW', 'FUNCTION', ...permanent));
  return { object, temporary, system };
}

function likeClause(g: Grammar): LikeClause | undefined {
  const start = g.token;
  if (!g.accept('LIKE')) return undefined;
  const path = g.path('a table');
  const options: LikeOption[] = [];
  if (g.accept('(')) {
    while (!g.accept(')')) {
      const first = g.token;
      const strategy = lowerCase(g.expectOneOf('INCLUDING', 'EXCLUDING', 'OVERWRITING'));
      const feature = lowerCase(
        g.expectOneOf(
          'ALL',
          'CONSTRAINTS',
          'DISTRIBUTION',
          'GENERATED',
          'METADATA',
          'OPTIONS',
          'PARTITIONS',
          'WATERMARKS',
        ),
      );
      options.push({ strategy, feature, span: g.spanFrom(first) });
      g.accept(',');
    }
  }
  return { path, options, span: g.spanFrom(start) };
}

type Head = Pick<CreateTable, 'path' | 'ifNotExists' | 'temporary'>;

function createTable(g: Grammar, start: Token, head: Head, replace: CreateTable['replace']): CreateTable {
  const elements: Elements = { columns: [] };
  const columnOrder = g.at('(') && [',', ')'].includes(g.peek(2).key) ? g.names() : undefined;
  let like: LikeClause | undefined;
  const element = (): void => {
    if (g.at('LIKE') && !like) like = likeClause(g);
    else tableElement(g, elements, false);
  };
  if (g.at('(')) g.parenthesized(element);
  const clauses = {
    comment: comment(g),
    distribution: g.accept('DISTRIBUTED') ? distribution(g) : undefined,
    partitionedBy: g.accept('PARTITIONED', 'BY') ? g.names() : [],
    options: withOptions(g),
  };
  like ??= likeClause(g);
  const query = !like && g.accept('AS') ? g.query() : undefined;
  if (!query && replace) g.fail('AS and a query');
  if (!query && columnOrder) g.refuse(`The column '${columnOrder[0].text}' needs a type.`, columnOrder[0].span);
  const columns = elements.columns.map(({ column }) => column);
  return {
    kind: 'create-table',
    ...head,
    ...elements,
    ...clauses,
    columns,
    columnOrder,
    replace,
    like,
    query,
    span: g.spanFrom(start),
  };
}

function createView(g: Grammar, start: Token, head: Head, orReplace: boolean): CreateView {
  const clauses = { columns: g.at('(') ? g.names() : undefined, comment: comment(g) };
  g.expect('AS');
  return { kind: 'create-view', ...head, ...clauses, orReplace, query: g.query(), span: g.spanFrom(start) };
}

export function functionBody(g: Grammar): FunctionBody {
  g.expect('AS');
  const implementation = g.string("a module's path in single quotes");
  return { implementation, language: g.accept('LANGUAGE') ? g.anyName('a language').text.toUpperCase() : undefined };
}

function createFunction(g: Grammar, start: Token, head: Head, system: boolean): CreateFunction {
  const body = functionBody(g);
  const jar = (): string => {
    g.expectOneOf('JAR', 'ARTIFACT');
    return g.string().text;
  };
  const jars = g.accept('USING') ? g.list(jar) : [];
  return { kind: 'create-function', ...head, ...body, system, jars, options: withOptions(g), span: g.spanFrom(start) };
}

/** A statement that starts with CREATE or REPLACE. */
export function create(g: Grammar): Statement {
  const start = g.next();
  if (g.at('OR', 'ALTER'))
    g.unsupported('CREATE OR ALTER of a materialized table', 'Use CREATE TABLE and INSERT INTO.');
  const orReplace = g.accept('OR', 'REPLACE') ? 'or-create' : undefined;
  const replace = start.key === 'REPLACE' ? 'existing' : orReplace;
  if (start.key === 'REPLACE' && !g.at('TABLE')) g.fail('TABLE');
  const { object, temporary, system } = objectKind(g);
  const ifNotExists = g.accept('IF', 'NOT');
  if (ifNotExists) g.expect('EXISTS');
  const path = g.path(`a name for the ${object}`);
  const head = { path, ifNotExists, temporary };
  if (object === 'table') return createTable(g, start, head, replace);
  if (object === 'view') return createView(g, start, head, replace !== undefined);
  if (replace)
    g.refuse(`CREATE OR REPLACE ${object.toUpperCase()} is not supported.`, g.spanFrom(start), 'Drop it first.');
  if (object === 'function') return createFunction(g, start, head, system);
  return {
    kind: `create-${object}`,
    path,
    ifNotExists,
    comment: comment(g),
    options: withOptions(g),
    span: g.spanFrom(start),
  };
}
