import type { Dataflow, Stage } from './dataflow.ts';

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

export function isBounded(dataflow: Dataflow): boolean {
  return stagesFeeding(dataflow).every((stage) => stage.kind !== 'source' || stage.source.bounded);
}
