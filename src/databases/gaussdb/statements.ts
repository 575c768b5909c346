import { assignments, names, type PostgresPlan, sameKey, source } from '../postgres/statements.ts';

/** GaussDB has no ON CONFLICT. Its MERGE cannot change a column that it joins on. */
export function mergeStatement(plan: PostgresPlan): string {
  const { table, columns } = plan;
  const changes = assignments(plan, 's', false);
  return [
    `MERGE INTO ${table.sqlName} t USING ${source(columns)} ON (${sameKey(plan)})`,
    ...(changes ? [`WHEN MATCHED THEN UPDATE SET ${changes}`] : []),
    `WHEN NOT MATCHED THEN INSERT (${names(columns)}) VALUES (${names(columns, 's.')})`,
  ].join(' ');
}
