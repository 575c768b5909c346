import { Types } from '../../../types/sql-type.ts';
import type { Name, Path } from '../../ast/names.ts';
import type { CallExpr, Expr } from '../../ast/query.ts';
import { atQuery, type Grammar, keyword, Precedence } from '../grammar.ts';
import { JSON_FORMS } from './json-calls.ts';
import { literalFrom } from './literals.ts';
import { orderBy, windowReference } from './windows.ts';

type Inside = Pick<CallExpr, 'args' | 'argumentNames' | 'distinct' | 'nulls' | 'withinGroup'>;

const TIME_UNITS = `MILLENNIUM CENTURY DECADE YEAR ISOYEAR QUARTER MONTH WEEK DAY DOY DOW ISODOW HOUR MINUTE SECOND
  MILLISECOND MICROSECOND NANOSECOND EPOCH`.split(/\s+/);
const UNIT_SYNONYMS: Readonly<Record<string, string>> = {
  DAYOFWEEK: 'DOW',
  DAYOFYEAR: 'DOY',
  FRAC_SECOND: 'MICROSECOND',
};

function timeUnit(g: Grammar): Expr {
  const written = g.token.key.replace(/^SQL_TSI_|S$/g, '');
  const unit = keyword(g, UNIT_SYNONYMS[written] ?? written);
  if (TIME_UNITS.includes(unit.word)) g.next();
  else if (!g.acceptOneOf(...TIME_UNITS)) g.fail('a unit of time, such as DAY');
  return unit;
}

/** The arguments that follow, each after its own word or else after a comma. */
function afterWords(g: Grammar, ...words: string[]): Expr[] {
  const args: Expr[] = [];
  for (const word of words) if (g.accept(word) || g.accept(',')) args.push(g.expression());
  return args;
}

function trim(g: Grammar): Expr[] {
  const written = g.acceptOneOf('BOTH', 'LEADING', 'TRAILING');
  const side = keyword(g, written ?? 'BOTH');
  const space = literalFrom(g, g.token, ' ', Types.char(1));
  if (g.accept('FROM')) return [side, space, g.expression()];
  const first = g.expression();
  return g.accept('FROM') ? [side, first, g.expression()] : [side, space, first];
}

const rounding = (g: Grammar): Expr[] => [g.expression(), ...(g.accept('TO') ? [timeUnit(g)] : afterWords(g, ','))];
const unitFirst = (g: Grammar): Expr[] => [timeUnit(g), ...afterWords(g, ',', ',')];

/** The functions whose arguments are not just a list. Each becomes one. */
const SPECIAL_FORMS: Readonly<Record<string, (g: Grammar) => Expr[]>> = {
  TRIM: trim,
  EXTRACT: (g) => [timeUnit(g), ...afterWords(g, 'FROM')],
  POSITION: (g) => [g.expression(Precedence.PREDICATE), ...afterWords(g, 'IN', 'FROM')],
  SUBSTRING: (g) => [g.expression(), ...afterWords(g, 'FROM', 'FOR')],
  OVERLAY: (g) => [g.expression(), ...afterWords(g, 'PLACING', 'FROM', 'FOR')],
  ...{ FLOOR: rounding, CEIL: rounding, CEILING: rounding, TIMESTAMPADD: unitFirst, TIMESTAMPDIFF: unitFirst },
};

function nullTreatment(g: Grammar): CallExpr['nulls'] {
  if (g.accept('IGNORE', 'NULLS')) return 'ignore';
  return g.accept('RESPECT', 'NULLS') ? 'respect' : undefined;
}

/** The name in `name => value`, if one comes next. */
export function argumentName(g: Grammar): Name | undefined {
  if (g.peek().key !== '=>') return undefined;
  const name = g.anyName();
  g.next();
  return name;
}

function argumentList(g: Grammar): Inside {
  const start = g.token;
  if (g.at(')')) return { args: [] };
  if (g.accept('*')) return { args: [{ kind: 'star', qualifier: [], span: g.spanFrom(start) }] };
  const distinct = g.acceptOneOf('DISTINCT', 'ALL') === 'DISTINCT';
  const names: Name[] = [];
  const args = g.list((): Expr => {
    const name = argumentName(g);
    if (name) names.push(name);
    const first = g.token;
    return atQuery(g)
      ? { kind: 'subquery', form: 'scalar', query: g.query(), span: g.spanFrom(first) }
      : g.expression();
  });
  if (names.length > 0 && names.length < args.length) g.refuse('Name all of the arguments or none.', g.spanFrom(start));
  const nulls = nullTreatment(g);
  const withinGroup = g.at('ORDER') ? orderBy(g) : undefined;
  return { args, distinct, nulls, withinGroup, argumentNames: names.length > 0 ? names : undefined };
}

/** What follows a function's name. */
export function call(g: Grammar, path: Path): CallExpr {
  const name = path.parts[path.parts.length - 1].toUpperCase();
  const form = path.parts.length === 1 ? name : '';
  g.expect('(');
  const special = SPECIAL_FORMS[form];
  const inside: Inside = special ? { args: special(g) } : (JSON_FORMS[form] ?? argumentList)(g);
  g.closeList(')');
  const nulls = nullTreatment(g) ?? inside.nulls;
  let { withinGroup } = inside;
  if (g.accept('WITHIN', 'GROUP', '(')) {
    withinGroup = orderBy(g);
    g.expect(')');
  }
  let filter: Expr | undefined;
  if (g.accept('FILTER', '(')) {
    g.expect('WHERE');
    filter = g.expression();
    g.expect(')');
  }
  const over = g.accept('OVER') ? windowReference(g) : undefined;
  return { kind: 'call', name, path, ...inside, nulls, withinGroup, filter, over, span: g.spanFrom(path.span) };
}
