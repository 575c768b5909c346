/** The clauses of the SQL/JSON functions, as plain arguments with every default filled in. */
import { Types } from '../../../types/sql-type.ts';
import type { CallExpr, Expr } from '../../ast/query.ts';
import { type Grammar, keyword } from '../grammar.ts';
import { dataType } from './data-types.ts';
import { literalFrom } from './literals.ts';

type Inside = Pick<CallExpr, 'args' | 'nulls' | 'distinct'>;

function documentAndPath(g: Grammar): Expr[] {
  const document = g.expression();
  g.expect(',');
  return [document, g.expression()];
}

/** A NULL of the type carries it to the function. */
function returning(g: Grammar): Expr {
  return literalFrom(g, g.token, null, g.accept('RETURNING') ? dataType(g) : Types.STRING);
}

/** The arguments for ON EMPTY, then those for ON ERROR. */
function behaviours(g: Grammar, fallback: Expr[], behaviour: () => Expr[] | undefined): Expr[] {
  const chosen = { EMPTY: fallback, ERROR: fallback };
  for (let next = behaviour(); next; next = behaviour()) {
    g.expect('ON');
    chosen[g.expectOneOf('EMPTY', 'ERROR')] = next;
  }
  return [...chosen.EMPTY, ...chosen.ERROR];
}

function jsonValue(g: Grammar): Inside {
  const args = [...documentAndPath(g), returning(g)];
  const none = literalFrom(g, g.token, null, Types.NULL);
  const handling = behaviours(g, [keyword(g, 'NULL'), none], () => {
    const word = g.acceptOneOf('NULL', 'ERROR', 'DEFAULT');
    return word && [keyword(g, word), word === 'DEFAULT' ? g.expression() : none];
  });
  return { args: [...args, ...handling] };
}

function wrapper(g: Grammar): Expr {
  const word = g.acceptOneOf('WITH', 'WITHOUT');
  const mode = word === 'WITH' ? (g.acceptOneOf('CONDITIONAL', 'UNCONDITIONAL') ?? 'UNCONDITIONAL') : 'WITHOUT';
  if (word) {
    g.accept('ARRAY');
    g.expect('WRAPPER');
  }
  return keyword(g, mode);
}

function jsonQuery(g: Grammar): Inside {
  const args = [...documentAndPath(g), returning(g), wrapper(g)];
  const handling = behaviours(g, [keyword(g, 'NULL')], () => {
    const word = g.acceptOneOf('NULL', 'ERROR', 'EMPTY');
    return word && [keyword(g, word === 'EMPTY' ? `EMPTY ${g.expectOneOf('ARRAY', 'OBJECT')}` : word)];
  });
  return { args: [...args, ...handling] };
}

function jsonExists(g: Grammar): Inside {
  const args = documentAndPath(g);
  const word = g.acceptOneOf('TRUE', 'FALSE', 'UNKNOWN', 'ERROR');
  if (word) g.expect('ON', 'ERROR');
  return { args: [...args, keyword(g, word ?? 'FALSE')] };
}

function member(g: Grammar): Expr[] {
  if (!['VALUE', ':', ','].includes(g.peek().key)) g.accept('KEY');
  const key = g.expression();
  if (!g.acceptOneOf(':', ',')) g.expect('VALUE');
  return [key, g.expression()];
}

function onNull(g: Grammar, fallback: 'NULL' | 'ABSENT'): 'NULL' | 'ABSENT' {
  const word = g.acceptOneOf('NULL', 'ABSENT');
  if (word) g.expect('ON', 'NULL');
  return word ?? fallback;
}

function building(fallback: 'NULL' | 'ABSENT', item: (g: Grammar) => Expr[]): (g: Grammar) => Inside {
  return (g) => {
    const items = g.at(')') || g.peek().key === 'ON' ? [] : g.list(() => item(g)).flat();
    return { args: [keyword(g, onNull(g, fallback)), ...items] };
  };
}

function aggregating(fallback: 'NULL' | 'ABSENT', item: (g: Grammar) => Expr[]): (g: Grammar) => Inside {
  return (g) => ({ args: item(g), nulls: onNull(g, fallback) === 'NULL' ? 'respect' : 'ignore' });
}

const element = (g: Grammar): Expr[] => [g.expression()];

export const JSON_FORMS: Readonly<Record<string, (g: Grammar) => Inside>> = {
  JSON_VALUE: jsonValue,
  JSON_QUERY: jsonQuery,
  JSON_EXISTS: jsonExists,
  JSON_OBJECT: building('NULL', member),
  JSON_ARRAY: building('ABSENT', element),
  JSON_OBJECTAGG: aggregating('NULL', member),
  JSON_ARRAYAGG: aggregating('ABSENT', element),
};
