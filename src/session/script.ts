import type { ChangeBatch, Row } from '../core/changes.ts';
import { UsageError } from '../core/errors.ts';
import type { BoundInsert, Outcome, Planner } from '../planner/planner.ts';
import type { Settings } from '../planner/settings.ts';
import type { TableSink } from '../plugin/sink.ts';
import type { Dataflow } from '../runtime/dataflow.ts';
import { type DeadLetterTable, deadLetterColumns } from '../runtime/sink/dead-letters.ts';
import { isBounded } from '../runtime/stages.ts';
import { wire } from '../runtime/wiring/wire.ts';
import type { Statement } from '../sql/ast/statement.ts';
import type { Field } from '../types/sql-type.ts';

export interface PlannedInserts {
  readonly dataflow: Dataflow;
  /** As they stood at the last of the INSERTs. */
  readonly settings: Settings;
  readonly deadLetterTable: DeadLetterTable | undefined;
}

export interface PlannedQuery extends PlannedInserts {
  readonly kind: 'query';
  readonly columns: readonly Field[];
  /** Takes the query's changes. Whoever runs the query sets it first. */
  consume: (batch: ChangeBatch) => Promise<void>;
}

/** A statement that has something to show. */
export type Display =
  | { readonly kind: 'rows'; readonly columns: readonly Field[]; readonly rows: readonly Row[] }
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'jobs' | 'help' }
  | PlannedQuery;

/** INSERTs that run side by side, with the statements that stand before and among them. */
export interface Phase {
  readonly before: readonly Display[];
  readonly inserts?: PlannedInserts;
  readonly after: readonly Display[];
}

/** A whole file, planned before any row moves. Its phases run one after another. */
export type Script = readonly Phase[];

export function insertsOf(script: Script): PlannedInserts[] {
  return script.flatMap(({ inserts }) => inserts ?? []);
}

export function queriesOf(script: Script): PlannedQuery[] {
  return script.flatMap(({ before, after }) => [...before, ...after]).filter((display) => display.kind === 'query');
}

export function endsByItself(script: Script): boolean {
  return insertsOf(script).every(({ dataflow }) => isBounded(dataflow));
}

async function planInserts(planner: Planner, inserts: readonly BoundInsert[]): Promise<PlannedInserts> {
  const { settings } = inserts[inserts.length - 1];
  const dataflow = wire(await planner.plan(inserts));
  const name = settings.get('flinkts.dead-letter.table');
  const deadLetterTable = name === undefined ? undefined : await planner.planSink(name);
  if (deadLetterTable) deadLetterColumns(deadLetterTable, settings.timeZone);
  return { dataflow, settings, deadLetterTable };
}

async function planQuery(planner: Planner, { columns, into }: Outcome & { kind: 'query' }): Promise<PlannedQuery> {
  const sink: TableSink = {
    changelog: 'retract',
    open: async () => ({ write: (batch) => query.consume(batch), async close() {} }),
  };
  const query: PlannedQuery = {
    kind: 'query',
    columns,
    consume: async () => {},
    ...(await planInserts(planner, [into(sink)])),
  };
  return query;
}

/** Applies the statements to the planner. An INSERT under `table.dml-sync` ends its phase. */
export async function planScript(planner: Planner, statements: readonly Statement[]): Promise<Script> {
  const phases: Phase[] = [];
  let [before, inserts, after]: [Display[], BoundInsert[], Display[]] = [[], [], []];
  const show = (display: Display): number => (inserts.length > 0 ? after : before).push(display);
  const endPhase = async (): Promise<void> => {
    phases.push({ before, after, inserts: inserts.length > 0 ? await planInserts(planner, inserts) : undefined });
    [before, inserts, after] = [[], [], []];
  };
  for (const statement of statements) {
    if (statement.kind === 'quit') break;
    if (statement.kind === 'clear') continue;
    if (statement.kind === 'stop-job') {
      throw new UsageError('STOP JOB works only at the prompt.', {
        remedy: "Use 'flinkts stop JOB'.",
        span: statement.span,
      });
    }
    if (statement.kind === 'help') show({ kind: 'help' });
    else if (statement.kind === 'show' && statement.what === 'jobs') show({ kind: 'jobs' });
    else {
      const outcome = await planner.execute(statement);
      if (outcome.kind === 'query') show(await planQuery(planner, outcome));
      else if (outcome.kind === 'inserts') inserts.push(...outcome.inserts);
      else if (outcome.kind !== 'done') show(outcome);
      if (outcome.kind === 'inserts' && planner.settings.get('table.dml-sync')) await endPhase();
    }
  }
  if (before.length + inserts.length > 0) await endPhase();
  return phases;
}
