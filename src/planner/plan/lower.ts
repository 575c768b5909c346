import { locating } from '../../core/errors.ts';
import { finalRows } from './conversions.ts';
import { lowerJoin } from './joins/join.ts';
import { lowerLookupJoin } from './joins/lookup-join.ts';
import type { PlanNode } from './node.ts';
import { lowerAggregate } from './nodes/aggregate.ts';
import { lowerCalc } from './nodes/calc.ts';
import { lowerExpand, lowerValues } from './nodes/expand.ts';
import { lowerOver } from './nodes/over.ts';
import { lowerRank } from './nodes/rank.ts';
import { lowerScan } from './nodes/scan.ts';
import { lowerSort } from './nodes/sort.ts';
import { lowerTableFunction } from './nodes/table-function.ts';
import { lowerUnion } from './nodes/union.ts';
import { lowerWatermark } from './nodes/watermark.ts';
import type { Demand, Lowering, Step } from './step.ts';
import { lowerCurrentWatermark } from './time/current-watermark.ts';
import { lowerMatch } from './time/match.ts';
import { lowerTemporalJoin } from './time/temporal-join.ts';
import { lowerTimedJoin } from './time/timed-join.ts';
import { lowerWindow } from './time/window.ts';
import { lowerWindowAggregate } from './time/window-aggregate.ts';
import { lowerWindowRank } from './time/window-rank.ts';

type Rule<N> = (node: N, demand: Demand, context: Lowering) => Step;

const RULES: { readonly [K in PlanNode['kind']]: Rule<PlanNode & { readonly kind: K }> } = {
  aggregate: (...args) => lowerWindowAggregate(...args) ?? lowerAggregate(...args),
  calc: lowerCalc,
  'current-watermark': lowerCurrentWatermark,
  expand: lowerExpand,
  join: (...args) => lowerTimedJoin(...args) ?? lowerJoin(...args),
  'lookup-join': lowerLookupJoin,
  match: lowerMatch,
  over: lowerOver,
  rank: (...args) => lowerWindowRank(...args) ?? lowerRank(...args),
  scan: lowerScan,
  sort: lowerSort,
  'table-function': lowerTableFunction,
  'temporal-join': lowerTemporalJoin,
  union: lowerUnion,
  values: lowerValues,
  watermark: lowerWatermark,
  window: lowerWindow,
};

/**
 * Turns nodes into steps from the top down: each rule tells its inputs what it needs, and then sees what they give. A
 * node that is asked the same twice becomes one step. In batch mode every step's consumer sees only inserts.
 */
export function createLowering(parts: Omit<Lowering, 'lower' | 'ttlMs'>): Lowering {
  const isBatch = parts.settings.mode === 'batch';
  const known = new Map<PlanNode, Map<string, Step>>();
  const context: Lowering = {
    ...parts,
    ttlMs: isBatch ? 0 : parts.settings.get('table.exec.state.ttl'),
    lower(node, demand) {
      const steps = known.get(node) ?? new Map<string, Step>();
      known.set(node, steps);
      const asked = JSON.stringify(demand, (_, value) => (typeof value === 'bigint' ? String(value) : value));
      let step = steps.get(asked);
      if (step) return step;
      step = locating(node.span, () => (RULES[node.kind] as Rule<PlanNode>)(node, demand, context));
      if (isBatch && step.changelog !== 'append') step = finalRows(step, demand.needed);
      steps.set(asked, step);
      return step;
    },
  };
  return context;
}
