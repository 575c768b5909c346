import type { Name } from '../../ast/names.ts';
import type {
  ColumnDefinition,
  Distribution,
  PlacedColumn,
  PrimaryKey,
  WatermarkDefinition,
} from '../../ast/table-definition.ts';
import { dataType } from '../expressions/data-types.ts';
import type { Grammar } from '../grammar.ts';
import { comment } from '../options.ts';

export interface Elements {
  columns: PlacedColumn[];
  primaryKey?: PrimaryKey;
  watermark?: WatermarkDefinition;
}

const DATABASE_CLAUSES = ['UNIQUE', 'DEFAULT', 'AUTO_INCREMENT', 'UNSIGNED', 'REFERENCES', 'CHECK'];

/** `column` is given where the key is written on one. */
function primaryKey(g: Grammar, into: Elements, column?: Name): void {
  const start = g.token;
  const name = g.accept('CONSTRAINT') ? g.name() : undefined;
  if (g.at('UNIQUE')) g.unsupported('A UNIQUE constraint', 'Declare a PRIMARY KEY, or leave it out.');
  g.expect('PRIMARY', 'KEY');
  const columns = column ? [column] : g.names();
  if (g.at('ENFORCED')) g.unsupported('An ENFORCED key', 'Write NOT ENFORCED.');
  const notEnforced = g.accept('NOT');
  if (notEnforced) g.expect('ENFORCED');
  if (into.primaryKey)
    g.refuse(
      'A table has only one primary key.',
      g.spanFrom(start),
      'For several columns, write PRIMARY KEY (a, b) NOT ENFORCED.',
    );
  into.primaryKey = { name, columns, notEnforced, span: g.spanFrom(start) };
}

function watermark(g: Grammar, into: Elements): void {
  const start = g.token;
  g.expect('WATERMARK', 'FOR');
  const { parts, span } = g.path('a column name');
  g.expect('AS');
  const expr = g.expression();
  if (into.watermark) g.refuse('A table has only one watermark.', g.spanFrom(start));
  into.watermark = { column: { text: parts.join('.'), span }, expr, span: g.spanFrom(start) };
}

function column(g: Grammar, into: Elements): ColumnDefinition {
  const name = g.name('a column name');
  const ending = (): Pick<ColumnDefinition, 'name' | 'comment' | 'span'> => ({
    name,
    comment: comment(g),
    span: g.spanFrom(name.span),
  });
  if (g.accept('AS')) return { kind: 'computed', expr: g.expression(), ...ending() };
  const type = dataType(g);
  if (g.accept('METADATA')) {
    const key = g.accept('FROM') ? g.string().text : undefined;
    return { kind: 'metadata', type, key, virtual: g.accept('VIRTUAL'), ...ending() };
  }
  if (g.at('PRIMARY') || g.at('CONSTRAINT')) primaryKey(g, into, name);
  if (DATABASE_CLAUSES.includes(g.token.key))
    g.unsupported(`${g.token.key} on a column`, "Leave it out: it belongs in the database's own table.");
  return { kind: 'physical', type, ...ending() };
}

/** One column, key or watermark. Only ALTER TABLE may place a column. */
export function tableElement(g: Grammar, into: Elements, placed: boolean): void {
  const isKey = g.at('PRIMARY', 'KEY') || g.at('CONSTRAINT') || g.at('UNIQUE', '(') || g.at('UNIQUE', 'KEY');
  if (isKey) primaryKey(g, into);
  else if (g.at('WATERMARK', 'FOR')) watermark(g, into);
  else {
    const definition = column(g, into);
    const word = placed ? g.acceptOneOf('FIRST', 'AFTER') : undefined;
    into.columns.push({ column: definition, position: word && (word === 'FIRST' ? 'first' : { after: g.name() }) });
  }
}

/** What follows DISTRIBUTED or DISTRIBUTION. */
export function distribution(g: Grammar): Distribution {
  const start = g.token;
  const by = g.accept('BY');
  const word = by ? g.acceptOneOf('HASH', 'RANGE') : undefined;
  const columns = by ? g.names() : [];
  const buckets = g.accept('INTO') ? g.integer('a number of buckets') : undefined;
  if (buckets !== undefined) g.expect('BUCKETS');
  else if (!by) g.fail('BY or INTO');
  return { algorithm: word && (word === 'HASH' ? 'hash' : 'range'), columns, buckets, span: g.spanFrom(start) };
}
