import type { Describe, Show, ShowCreate } from '../../ast/statement.ts';
import type { Grammar } from '../grammar.ts';
import { lowerCase, refuseLackingObject } from './create.ts';

function subject(g: Grammar): Show['what'] {
  if (g.accept('CURRENT')) return `current-${lowerCase(g.expectOneOf('CATALOG', 'DATABASE'))}`;
  if (g.accept('USER', 'FUNCTIONS')) return 'user-functions';
  if (g.accept('FULL', 'MODULES')) return 'full-modules';
  return lowerCase(
    g.expectOneOf(
      'TABLES',
      'VIEWS',
      'COLUMNS',
      'DATABASES',
      'CATALOGS',
      'FUNCTIONS',
      'PARTITIONS',
      'MODULES',
      'JARS',
      'JOBS',
    ),
  );
}

function likeFilter(g: Grammar): Show['like'] {
  const negated = g.accept('NOT');
  const word = negated ? g.expectOneOf('LIKE', 'ILIKE') : g.acceptOneOf('LIKE', 'ILIKE');
  return word && { pattern: g.string().text, negated, ignoreCase: word === 'ILIKE' };
}

export function show(g: Grammar): Show | ShowCreate {
  const start = g.next();
  const isCreate = g.accept('CREATE');
  refuseLackingObject(g);
  if (isCreate) {
    const object = lowerCase(g.expectOneOf('TABLE', 'VIEW', 'CATALOG'));
    return { kind: 'show-create', object, path: g.path(), span: g.spanFrom(start) };
  }
  const what = subject(g);
  const scoped =
    what === 'columns' ? g.expectOneOf('FROM', 'IN') : what === 'partitions' || g.acceptOneOf('FROM', 'IN');
  return { kind: 'show', what, from: scoped ? g.path() : undefined, like: likeFilter(g), span: g.spanFrom(start) };
}

export function describe(g: Grammar): Describe {
  const start = g.next();
  const isFollowedByName = (): boolean => g.peek().kind === 'word' || g.peek().kind === 'quoted';
  if (isFollowedByName()) refuseLackingObject(g);
  if (g.at('JOB') && g.peek().kind === 'string') g.unsupported('DESCRIBE JOB', 'Use SHOW JOBS.');
  const word = isFollowedByName() ? g.acceptOneOf('TABLE', 'FUNCTION', 'DATABASE', 'CATALOG') : undefined;
  const extended = isFollowedByName() && g.accept('EXTENDED');
  return { kind: 'describe', object: lowerCase(word ?? 'TABLE'), extended, path: g.path(), span: g.spanFrom(start) };
}
