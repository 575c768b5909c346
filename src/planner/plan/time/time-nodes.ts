/** The nodes and operations that go by time, as the rest of the planner knows them. */
import type { CurrentWatermarkNode, CurrentWatermarkOperation } from './current-watermark.ts';
import type { MatchNode, MatchOperation } from './match.ts';
import type { TemporalJoinNode } from './temporal-join.ts';
import type { TimedJoinOperation } from './timed-join.ts';
import type { WindowNode, WindowOperation } from './window.ts';
import type { WindowAggregateOperation } from './window-aggregate.ts';
import type { WindowRankOperation } from './window-rank.ts';

export type TimeNode = CurrentWatermarkNode | MatchNode | TemporalJoinNode | WindowNode;

export type TimeOperation =
  | CurrentWatermarkOperation
  | MatchOperation
  | TimedJoinOperation
  | WindowAggregateOperation
  | WindowOperation
  | WindowRankOperation;
