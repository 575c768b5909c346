import type { Row } from '../../core/changes.ts';
import { RefusedRowError } from '../connection.ts';
import { packRequests, type StatementForm } from './literal-statements.ts';
import { type BatchWriter, runsOf } from './plan.ts';
import type { Template } from './template.ts';
import { runRequests, undoable } from './transactions.ts';

/**
 * Runs a user's statement for each row, in order. `parameters` write each placeholder's literal, and `deletes` is for a
 * query that takes rows back.
 */
export function templateWriter(
  { pieces, around }: Template,
  parameters: readonly ((row: Row) => string)[],
  deletes?: StatementForm,
): BatchWriter {
  const item = (row: Row): string => {
    let sql = pieces[0];
    // The spaces keep a literal from fusing with what stands next to it.
    for (let i = 0; i < parameters.length; i++) sql += ` ${parameters[i](row)} ${pieces[i + 1]}`;
    return sql;
  };
  const single: StatementForm = { head: '', tail: '', ...around, item, separator: ',', maxItems: 1 };
  const shared = around ? { ...single, maxItems: Number.POSITIVE_INFINITY } : single;
  // PostgreSQL lets one statement update a row only once.
  const mayRepeatKey = around !== undefined && /\bON\s+CONFLICT\b.*\bDO\s+UPDATE\b/is.test(around.tail);
  let form = shared;
  return {
    async write(connection, batch, isInTransaction) {
      const runs = runsOf(batch, true);
      const send = (isInside: boolean): Promise<void> => {
        const formOf = (run: { isDelete: boolean }): StatementForm => (run.isDelete && deletes ? deletes : form);
        return runRequests(connection, isInside, packRequests(runs, formOf, connection.maxRequestChars));
      };
      if (!mayRepeatKey || form === single || batch.size === 1) return send(isInTransaction);
      try {
        await undoable(connection, isInTransaction, () => send(true));
      } catch (error) {
        if (!(error instanceof RefusedRowError) || error.reason !== 'repeated-key') throw error;
        form = single;
        await send(isInTransaction);
      }
    },
  };
}
