import { GroupAggregate } from '../../operators/aggregation/group-aggregate.ts';
import { FinalRows } from '../../operators/changelog/final-rows.ts';
import { Materializer } from '../../operators/changelog/materializer.ts';
import { Normalize } from '../../operators/changelog/normalize.ts';
import { ToUpsert } from '../../operators/changelog/to-upsert.ts';
import { UpsertMerge } from '../../operators/changelog/upsert-merge.ts';
import { compileExpression } from '../../operators/expressions/compile.ts';
import { Deduplicate, EarliestRow } from '../../operators/ordering/deduplicate.ts';
import { Limit } from '../../operators/ordering/limit.ts';
import { MergeSort } from '../../operators/ordering/merge-sort.ts';
import { MOST_ROWS_KEPT_IN_ORDER, Sort } from '../../operators/ordering/sort.ts';
import { TopN } from '../../operators/ordering/top-n.ts';
import { WatermarkAssigner } from '../../operators/time/watermark-assigner.ts';
import { compileCalls, compileOrder, type Factories } from './compiled.ts';

export const CONVERSIONS: Factories<'final-rows' | 'materialize' | 'normalize' | 'to-upsert' | 'upsert-merge'> = {
  'final-rows': ({ identity }, _, context) => new FinalRows(identity, context),
  materialize: (config, _, context) => new Materializer(config, context),
  normalize: (config, _, context) => new Normalize(config, context),
  'to-upsert': ({ key }) => new ToUpsert(key),
  'upsert-merge': (config, _, context) => new UpsertMerge(config, context),
};

export const AGGREGATES: Factories<'aggregate'> = {
  aggregate: (config, { inputs: [input], changelog }, context) =>
    new GroupAggregate(
      {
        ...config,
        calls: compileCalls(config.calls),
        inputColumns: input.columns,
        inputRetracts: input.changelog !== 'append',
        emitsUpdateBefore: changelog === 'retract',
      },
      context,
    ),
};

export const ORDERINGS: Factories<'deduplicate' | 'earliest-row' | 'limit' | 'sort' | 'top-n'> = {
  deduplicate: (config, { columns }, context) =>
    new Deduplicate({ ...config, order: compileOrder(config.order, columns) }, context),
  'earliest-row': (config, { columns }, context) =>
    new EarliestRow({ ...config, order: compileOrder(config.order, columns) }, context),
  limit: ({ offset, end }, _, context) => new Limit(offset, end, context),
  sort: (config, { columns }, context) => {
    const order = compileOrder(config.order, columns);
    const keepsFew = config.isByEventTime || config.keep <= MOST_ROWS_KEPT_IN_ORDER;
    return keepsFew ? new Sort({ ...config, order }, context) : new MergeSort(order, context);
  },
  'top-n': (config, { columns }, context) =>
    new TopN({ ...config, order: compileOrder(config.order, columns) }, context),
};

export const WATERMARKS: Factories<'watermark'> = {
  watermark: (config, { columns }, context) =>
    new WatermarkAssigner({ ...config, columns, watermarkOf: compileExpression(config.watermark) }, context),
};
