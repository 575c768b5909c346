import type { Dataflow, Stage } from './dataflow.ts';
import { inputsOf, stagesFeeding } from './stages.ts';

interface StageIdentity {
  /** As a user would name it: "table orders". */
  readonly subject: string;
  readonly inputs: string;
  readonly facts: Readonly<Record<string, string>>;
}

/** All that gives a checkpoint its meaning, for each group of INSERTs that run side by side. */
export type JobIdentity = readonly (readonly StageIdentity[])[];

const SHOWN_CHARACTERS = 120;

export function identityOf(dataflows: readonly Dataflow[]): JobIdentity {
  return dataflows.map((dataflow) => {
    const stages = stagesFeeding(dataflow);
    return stages.map((stage: Stage) => ({
      subject: stage.kind === 'operator' ? `the query's ${stage.name} step` : `table ${stage.table}`,
      inputs: String(inputsOf(stage).map((input) => stages.indexOf(input))),
      facts: { ...stage.identity },
    }));
  });
}

function shown(fact: string | undefined): string {
  if (fact === undefined) return 'not set';
  return `'${fact.length > SHOWN_CHARACTERS ? `${fact.slice(0, SHOWN_CHARACTERS)}...` : fact}'`;
}

function stageChange(before: StageIdentity | undefined, now: StageIdentity | undefined): string | undefined {
  if (!before || !now) return before ? `${before.subject} is gone` : `${now?.subject} is new`;
  if (before.subject !== now.subject) return `where it had ${before.subject} it now has ${now.subject}`;
  if (before.inputs !== now.inputs) return `${now.subject} has other inputs`;
  const key = Object.keys({ ...before.facts, ...now.facts }).find((name) => before.facts[name] !== now.facts[name]);
  return key && `'${key}' of ${now.subject} was ${shown(before.facts[key])} and is now ${shown(now.facts[key])}`;
}

/** The first difference, in words. */
export function describeChange(before: JobIdentity, now: JobIdentity): string | undefined {
  for (let phase = 0; phase < Math.max(before.length, now.length); phase++) {
    const [was, is] = [before[phase] ?? [], now[phase] ?? []];
    for (let index = 0; index < Math.max(was.length, is.length); index++) {
      const change = stageChange(was[index], is[index]);
      if (change) return change;
    }
  }
  return undefined;
}
