import type { Row } from '../../core/changes.ts';
import { deleteForm, keyMatch, packRequests, type StatementForm } from '../writing/literal-statements.ts';
import { type BatchWriter, orderMatters, runsOf, type WritePlan } from '../writing/plan.ts';
import { runRequests } from '../writing/transactions.ts';
import { literal } from './encoders.ts';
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

/** Multi-row statements of literals, which are MySQL's fastest way in that needs no setting on the server. */
export function tableWriter(plan: WritePlan): BatchWriter {
  const inserts = insertForm(plan);
  const deletes = deleteForm(plan.table.sqlName, keyMatch({ quoteName, literal }, plan.key, plan.timeZone));
  const keepOrder = orderMatters(plan);
  return {
    write(connection, batch, isInTransaction) {
      const runs = runsOf(batch, keepOrder);
      const requests = packRequests(runs, (run) => (run.isDelete ? deletes : inserts), connection.maxRequestChars);
      return runRequests(connection, isInTransaction, requests);
    },
  };
}
