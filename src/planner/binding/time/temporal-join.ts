import { UsageError } from '../../../core/errors.ts';
import { conjuncts } from '../../../functions/expression.ts';
import type { Join } from '../../../sql/ast/query.ts';
import { typeText } from '../../../types/sql-type.ts';
import { joinColumns } from '../../plan/joins/join.ts';
import type { TemporalJoinNode } from '../../plan/time/temporal-join.ts';
import type { Binder } from '../binder.ts';
import type { Relation } from '../relation.ts';
import { bindCondition } from '../scalar.ts';
import { Scope } from '../scope.ts';

/** Binds a join with the version of `right` that was current at the event time in the left's column `asOf`. */
export function bindTemporalJoin(join: Join, left: Relation, right: Relation, asOf: number, binder: Binder): Relation {
  const { span } = join.right;
  const [own, versioned] = [left.node.columns, right.node.columns];
  const since = versioned.findIndex(({ time }) => time === 'event');
  if (since < 0) {
    const remedy = 'Give it a WATERMARK. For a lookup of the current row, use a processing time after AS OF.';
    throw new UsageError('A temporal join on event time needs a versioned table that has an event time too.', {
      remedy,
      span,
    });
  }
  if (versioned[since].type.kind !== own[asOf].type.kind) {
    const types = `${typeText(own[asOf].type)} and ${typeText(versioned[since].type)}`;
    throw new UsageError(`The two event times of a temporal join must be of one type, but are ${types}.`, { span });
  }
  const isOuter = join.type === 'left';
  const node: TemporalJoinNode = {
    kind: 'temporal-join',
    inputs: [left.node, right.node],
    columns: [...own, ...joinColumns([], versioned, isOuter ? 'left' : 'inner')],
    isOuter,
    conditions: [],
    timeColumns: [asOf, since],
    span,
  };
  const names = [...left.names, ...right.names.map((column) => ({ ...column, index: column.index + own.length }))];
  const scope = new Scope({ node, names }, { ...binder, outer: undefined }, 'the ON of a temporal join');
  return { node: { ...node, conditions: join.on ? conjuncts(bindCondition(join.on, scope, 'ON')) : [] }, names };
}
