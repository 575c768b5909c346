import type { Dataflow, SinkStage, Stage } from './dataflow.ts';

export function inputsOf(stage: Stage): readonly Stage[] {
  if (stage.kind === 'source') return [];
  return stage.kind === 'sink' ? [stage.input] : stage.inputs;
}

/** These stages and all that feed them, once each and after its inputs. A stage's place here names its state, so the order must never change. */
export function stagesFeeding(ends: readonly Stage[]): Stage[] {
  const ordered = new Set<Stage>();
  const visit = (stage: Stage): void => {
    if (ordered.has(stage)) return;
    inputsOf(stage).forEach(visit);
    ordered.add(stage);
  };
  ends.forEach(visit);
  return [...ordered];
}

/** The sinks that `stage` feeds, if nothing but row-wise operators stand between. */
export function sinksRightAfter(stage: Stage, stages: readonly Stage[]): SinkStage[] | undefined {
  const sinks = stages
    .filter((next) => inputsOf(next).includes(stage))
    .flatMap((next) => {
      if (next.kind === 'sink') return next;
      return next.kind === 'operator' && next.isRowWise ? sinksRightAfter(next, stages) : undefined;
    });
  return sinks.includes(undefined) ? undefined : (sinks as SinkStage[]);
}

export function isBounded(dataflow: Dataflow): boolean {
  return stagesFeeding(dataflow).every((stage) => stage.kind !== 'source' || stage.source.bounded);
}
