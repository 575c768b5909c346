/** Random queries that flinkts and PostgreSQL both read. Every one has the INT columns a, b and c. */
import type { seeded } from '../support/random.ts';

export type Random = ReturnType<typeof seeded>;

export const TABLES = ['keyed', 'upserted', 'unkeyed', 'appended'] as const;
const COLUMNS = ['a', 'b', 'c'];

export function randomQuery({ pick, below }: Random, depth: number): string {
  const column = (...tables: string[]) => `${pick(tables)}.${pick(COLUMNS)}`;
  const value = (...tables: string[]) => {
    const [first, second] = [column(...tables), column(...tables)];
    const computed = [
      `COALESCE(${first}, ${second})`,
      `${first} + ${second}`,
      `MOD(${first}, 3)`,
      `NULLIF(${first}, 2)`,
    ];
    return below(4) > 0 ? first : pick(computed);
  };
  const comparison = (left: string, right: string) => `${left} ${pick(['=', '<>', '<', '<=', '>', '>='])} ${right}`;
  const condition = (...tables: string[]): string =>
    pick([
      () => comparison(value(...tables), String(below(5))),
      () => comparison(value(...tables), value(...tables)),
      () => `${column(...tables)} IS ${pick(['', 'NOT ', 'NOT '])}NULL`,
      () => `(${condition(...tables)} OR ${comparison(value(...tables), '2')})`,
    ])();
  const named = (values: string[]) => values.map((text, i) => `CAST(${text} AS INT) AS ${COLUMNS[i]}`).join(', ');
  const values = (...tables: string[]) => [
    below(2) ? `${pick(tables)}.a` : value(...tables),
    value(...tables),
    value(...tables),
  ];
  const aggregate = (table: string) => {
    const call = pick(['SUM(', 'MIN(', 'MAX(', 'COUNT(', 'COUNT(DISTINCT ', 'SUM(DISTINCT ']);
    return `${below(6) ? `${call}${value(table)})` : 'COUNT(*)'}${below(5) ? '' : ` FILTER (WHERE ${condition(table)})`}`;
  };
  const link = () =>
    pick([
      () => 'x.a = y.a',
      () => `${column('x')} = ${column('y')}`,
      () => `${column('x')} = y.a AND ${condition('x', 'y')}`,
      () => `${column('x')} = ${column('y')} AND ${column('x')} = ${column('y')}`,
    ])();
  const anyLink = () =>
    below(3)
      ? link()
      : pick([comparison(column('x'), column('y')), `${column('x')} IS NOT DISTINCT FROM ${column('y')}`]);
  // Rows that tie are equal, so it does not matter which of them is first.
  const totalOrder = () => {
    const first = below(3);
    const sorted = (i: number) =>
      `x.${COLUMNS[(first + i) % 3]} ${pick(['ASC', 'DESC'])} NULLS ${pick(['FIRST', 'LAST'])}`;
    return [0, 1, 2].map(sorted).join(', ');
  };
  const maybeWhere = (...tables: string[]) => (below(3) ? '' : ` WHERE ${condition(...tables)}`);

  function query(levels: number): string {
    const from = (alias: string) =>
      levels > 1 && below(3) ? `(${query(levels - 1)}) ${alias}` : `${pick(TABLES)} ${alias}`;
    const all = () => `SELECT * FROM ${from('x')}${maybeWhere('x')}`;
    const grouped = () => {
      const [first, second] = [`x.${pick(['a', 'b'])}`, 'x.c'];
      const having = below(4) ? '' : ` HAVING ${comparison(aggregate('x'), '2')}`;
      return pick([
        () =>
          `SELECT ${named([first, aggregate('x'), aggregate('x')])} FROM ${from('x')}${maybeWhere('x')} GROUP BY ${first}${having}`,
        () =>
          `SELECT ${named([first, second, aggregate('x')])} FROM ${from('x')} GROUP BY ${first}, ${second}${having}`,
        () =>
          `SELECT ${named([first, second, aggregate('x')])} FROM ${from('x')} GROUP BY ${first}, ROLLUP (${second})`,
        // On a stream, as in Flink, no rows give no group.
        () => `SELECT ${named([aggregate('x'), aggregate('x'), aggregate('x')])} FROM ${from('x')} HAVING COUNT(*) > 0`,
      ])();
    };
    const joined = () => {
      const type = pick(['INNER', 'LEFT', 'RIGHT', 'FULL']);
      const on = type === 'FULL' ? link() : anyLink();
      return `SELECT ${named(values('x', 'y'))} FROM ${from('x')} ${type} JOIN ${from('y')} ON ${on}${maybeWhere('x', 'y')}`;
    };
    const topN = () => {
      const partition = below(4) ? `PARTITION BY ${column('x')} ` : '';
      const ranked = `SELECT x.*, ROW_NUMBER() OVER (${partition}ORDER BY ${totalOrder()}) AS n FROM ${from('x')}`;
      const bound = pick(['n = 1', 'n <= 2', 'n < 4', 'n BETWEEN 2 AND 3']);
      return `SELECT ${named(pick([COLUMNS, ['a', 'n', 'c'], ['n', 'b', 'c']]))} FROM (${ranked}) x WHERE ${bound}`;
    };
    const withSubquery = () => {
      const not = pick(['', 'NOT ']);
      const inner = () => `FROM ${from('y')}${below(2) ? ` WHERE ${anyLink()}` : maybeWhere('y')}`;
      const scalar = () => `(SELECT ${pick(['MAX', 'MIN', 'SUM'])}(${column('y')}) ${inner()})`;
      return pick([
        () => `SELECT * FROM ${from('x')} WHERE ${not}EXISTS (SELECT 1 ${inner()})`,
        () => `SELECT * FROM ${from('x')} WHERE ${column('x')} ${not}IN (SELECT ${column('y')} ${inner()})`,
        () => `SELECT * FROM ${from('x')} WHERE ${comparison(column('x'), scalar())}`,
        () => `SELECT ${named(['x.a', 'x.b', scalar()])} FROM ${from('x')}`,
        () =>
          `SELECT ${named(['x.a', 'x.b', `(SELECT COUNT(*) FROM ${from('y')} WHERE ${anyLink()})`])} FROM ${from('x')}`,
      ])();
    };
    return pick([
      () => `SELECT ${named(values('x'))} FROM ${from('x')}${maybeWhere('x')}`,
      () => `SELECT DISTINCT ${named(values('x'))} FROM ${from('x')}`,
      () => `SELECT ${named(values('x', 'y'))} FROM ${from('x')} CROSS JOIN ${from('y')} WHERE ${condition('x', 'y')}`,
      () => `(${all()}) ${pick(['UNION', 'UNION', 'INTERSECT', 'EXCEPT'])} ${pick(['', 'ALL '])}(${all()})`,
      () => `(${all()}) UNION ALL (${all()})`,
      () => `SELECT * FROM ${from('x')} ORDER BY ${totalOrder()} LIMIT ${1 + below(5)} OFFSET ${below(2)}`,
      () =>
        `SELECT ${named(['x.a', 'x.b', `SUM(x.c) OVER (PARTITION BY ${column('x')} ORDER BY ${column('x')} NULLS FIRST)`])} FROM ${from('x')}`,
      ...[grouped, joined, topN, withSubquery].flatMap((kind) => [kind, kind]),
    ])();
  }
  return query(depth);
}
