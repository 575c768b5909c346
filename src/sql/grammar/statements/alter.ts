import type { Alter, AlterAction, Drop, ObjectKind } from '../../ast/statement.ts';
import type { Grammar } from '../grammar.ts';
import { optionList } from '../options.ts';
import { functionBody, lowerCase, objectKind } from './create.ts';
import { distribution, type Elements, tableElement } from './table-elements.ts';

export function drop(g: Grammar): Drop {
  const start = g.next();
  const target = objectKind(g);
  const ifExists = g.accept('IF', 'EXISTS');
  const path = g.path();
  const cascade = target.object === 'database' && g.acceptOneOf('CASCADE', 'RESTRICT') === 'CASCADE';
  return { kind: 'drop', ...target, ifExists, path, cascade, span: g.spanFrom(start) };
}

function refusePartitions(g: Grammar): void {
  if (g.at('PARTITION', '(') || g.at('IF')) g.unsupported('Adding, dropping or altering a partition');
}

function addOrModify(g: Grammar, kind: 'add' | 'modify'): AlterAction {
  refusePartitions(g);
  if (['BY', 'INTO'].includes(g.peek().key) && g.accept('DISTRIBUTION'))
    return { kind, columns: [], distribution: distribution(g) };
  const elements: Elements = { columns: [] };
  g.accept('COLUMN');
  if (g.at('(')) g.parenthesized(() => tableElement(g, elements, true));
  else tableElement(g, elements, true);
  return { kind, ...elements };
}

function dropPart(g: Grammar): AlterAction {
  refusePartitions(g);
  if (g.accept('PRIMARY', 'KEY')) return { kind: 'drop-primary-key' };
  if (g.accept('CONSTRAINT')) return { kind: 'drop-primary-key', name: g.name() };
  const word = g.acceptOneOf('WATERMARK', 'DISTRIBUTION');
  if (word) return { kind: `drop-${lowerCase(word)}` };
  g.accept('COLUMN');
  return { kind: 'drop-columns', columns: g.at('(') ? g.names() : [g.name('a column name')] };
}

const ACTIONS = {
  table: ['ADD', 'MODIFY', 'DROP', 'RENAME', 'SET', 'RESET'],
  view: ['RENAME', 'AS'],
  database: ['SET', 'RENAME'],
  catalog: ['SET', 'RESET', 'COMMENT'],
} as const;

function action(g: Grammar, object: ObjectKind): AlterAction {
  if (object === 'function') return { kind: 'function', ...functionBody(g) };
  refusePartitions(g);
  const word = g.expectOneOf(...ACTIONS[object]);
  switch (word) {
    case 'ADD':
    case 'MODIFY':
      return addOrModify(g, lowerCase(word));
    case 'DROP':
      return dropPart(g);
    case 'SET':
      return { kind: 'set', options: optionList(g) };
    case 'RESET':
      return { kind: 'reset', keys: g.parenthesized(() => g.string()) };
    case 'COMMENT':
      return { kind: 'comment', comment: g.string().text };
    case 'AS':
      return { kind: 'query', query: g.query() };
    case 'RENAME': {
      if (g.accept('TO')) return { kind: 'rename', to: g.path() };
      if (object !== 'table') g.fail('TO');
      g.accept('COLUMN');
      const from = g.name('a column name');
      g.expect('TO');
      return { kind: 'rename-column', from, to: g.name() };
    }
  }
}

export function alter(g: Grammar): Alter {
  const start = g.next();
  const target = objectKind(g);
  const ifExists = g.accept('IF', 'EXISTS');
  return {
    kind: 'alter',
    ...target,
    ifExists,
    path: g.path(),
    action: action(g, target.object),
    span: g.spanFrom(start),
  };
}
