import type { Row } from '../../core/changes.ts';
import { BulkLoad } from '../writing/bulk-load.ts';
import { deleteForm, keyMatch, packRequests, type StatementForm } from '../writing/literal-statements.ts';
import { type BatchWriter, orderMatters, type Run, runsOf, type WritePlan } from '../writing/plan.ts';
import { type Request, runRequests } from '../writing/transactions.ts';
import type { MysqlConnection } from './connection.ts';
import { literal } from './encoders.ts';
import { loadData } from './load-data.ts';
import { quoteName } from './quoting.ts';

function insertForm({ table, columns, key, timeZone }: WritePlan): StatementForm {
  const names = columns.map(({ column }) => quoteName(column.name));
  const indexes = columns.map(({ index }) => index);
  const literals = columns.map(({ declared, column }) => literal(declared, column, timeZone));
  const item = (row: Row): string => {
    let tuple = '';
    for (let i = 0; i < indexes.length; i++) {
      const value = row[indexes[i]];
      tuple += (i === 0 ? '(' : ',') + (value === null ? 'NULL' : literals[i](value));
    }
    return `${tuple})`;
  };
  // The key is assigned too, as in Flink, so that it takes its newest spelling. Every version and MariaDB know VALUES().
  const update = ` ON DUPLICATE KEY UPDATE ${names.map((name) => `${name} = VALUES(${name})`).join(', ')}`;
  const head = `INSERT INTO ${table.sqlName} (${names.join(', ')}) VALUES `;
  return { head, item, separator: ',', tail: key.length > 0 ? update : '', maxItems: Number.POSITIVE_INFINITY };
}

/** Multi-row statements of literals, which need no setting on the server; LOAD DATA for new rows where it is allowed. */
export async function tableWriter(connection: MysqlConnection, plan: WritePlan): Promise<BatchWriter<MysqlConnection>> {
  const load = await loadData(connection, plan);
  const keepOrder = orderMatters(plan);
  const bulk = load && new BulkLoad(keepOrder, load);
  const inserts = insertForm(plan);
  const deletes = deleteForm(plan.table.sqlName, keyMatch({ quoteName, literal }, plan.key, plan.timeZone));
  return {
    async write(connection, batch, isInTransaction) {
      const requestsFor = (runs: readonly Run[]): Generator<Request> =>
        packRequests(runs, (run) => (run.isDelete ? deletes : inserts), connection.maxRequestChars);
      if (await bulk?.tryToWrite(connection, batch, isInTransaction, requestsFor)) return;
      await runRequests(connection, isInTransaction, requestsFor(runsOf(batch, keepOrder)));
    },
  };
}
