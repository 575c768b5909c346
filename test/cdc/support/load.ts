import { seeded } from '../../support/random.ts';

/** Inserts, updates, deletes and key changes on a table (id, v) with the ids 1 to `rows`, until it is stopped. */
export function writeSteadily(database: { query(sql: string): Promise<unknown> }, rows: number, seed = 1) {
  const random = seeded(seed);
  let [isStopped, nextId] = [false, rows + 1];
  const anyId = () => 1 + random.below(nextId);
  const statements = [
    () => `INSERT INTO t VALUES (${nextId++}, 'new')`,
    () => `UPDATE t SET v = 'v${random.below(1e6)}' WHERE id = ${anyId()}`,
    () => `UPDATE t SET id = ${random.pick([1, -1]) * nextId++} WHERE id = ${anyId()}`,
    () => `DELETE FROM t WHERE id = ${anyId()}`,
  ];
  const done = (async () => {
    while (!isStopped) await database.query(Array.from({ length: 3 }, () => random.pick(statements)()).join('; '));
  })();
  return async () => {
    isStopped = true;
    await done;
  };
}
