/** CREATE TABLE ... LIKE. */
import { UsageError } from '../../../core/errors.ts';
import type { LikeClause, LikeOption } from '../../../sql/ast/table-definition.ts';
import type { Table, TableColumn } from '../../catalog/objects.ts';

type Feature = LikeOption['feature'];

const COLUMN_FEATURES = { computed: 'generated', metadata: 'metadata', physical: undefined } as const;

function strategyOf({ options }: LikeClause, feature: Feature): LikeOption['strategy'] {
  const said =
    options.find((option) => option.feature === feature) ?? options.find((option) => option.feature === 'all');
  return said?.strategy ?? (feature === 'options' ? 'overwriting' : 'including');
}

function clash(what: string, remedy: string | undefined, { span }: LikeClause): UsageError {
  return new UsageError(`Both this table and the one that it is LIKE have ${what}.`, {
    remedy: remedy && `Add (${remedy}) after LIKE.`,
    span,
  });
}

function mergedColumns(base: Table, own: Table, like: LikeClause): TableColumn[] {
  const strategy = ({ kind }: TableColumn): string =>
    kind === 'physical' ? 'including' : strategyOf(like, COLUMN_FEATURES[kind]);
  const columns = base.columns.filter((column) => strategy(column) !== 'excluding');
  const inherited = columns.length;
  for (const column of own.columns) {
    const index = columns.slice(0, inherited).findIndex(({ name }) => name === column.name);
    const feature = COLUMN_FEATURES[column.kind]?.toUpperCase();
    if (index < 0) columns.push(column);
    else if (columns[index].kind === column.kind && strategy(column) === 'overwriting') columns[index] = column;
    else throw clash(`a column '${column.name}'`, feature && `OVERWRITING ${feature}`, like);
  }
  return columns;
}

/** `own` is what the statement itself declares. */
export function mergedLike(base: Table, own: Table, like: LikeClause): Table {
  const merged = <T>(
    feature: Feature,
    what: string,
    inherited: T | undefined,
    declared: T | undefined,
  ): T | undefined => {
    const strategy = strategyOf(like, feature);
    if (strategy === 'including' && inherited && declared)
      throw clash(what, `EXCLUDING ${feature.toUpperCase()}`, like);
    return strategy === 'excluding' ? declared : (declared ?? inherited);
  };
  const keys = new Set([...base.options.keys(), ...own.options.keys()]);
  const options = [...keys].flatMap((key) => {
    const option = merged('options', `the option '${key}'`, base.options.get(key), own.options.get(key));
    return option ? [[key, option] as const] : [];
  });
  const [inherited, declared] = [base, own].map(({ partitionedBy }) =>
    partitionedBy.length > 0 ? partitionedBy : undefined,
  );
  return {
    ...own,
    columns: mergedColumns(base, own, like),
    primaryKey: merged('constraints', 'a primary key', base.primaryKey, own.primaryKey),
    watermark: merged('watermarks', 'a watermark', base.watermark, own.watermark),
    distribution: merged('distribution', 'a distribution', base.distribution, own.distribution),
    partitionedBy: merged('partitions', 'partitions', inherited, declared) ?? [],
    options: new Map(options),
  };
}
