import type { Row } from '../core/changes.ts';
import { located, UsageError } from '../core/errors.ts';
import { didYouMean } from '../core/spelling.ts';
import type { TableSink } from '../plugin/sink.ts';
import type { Explain, QueryStatement, Reset, SetStatement, Statement } from '../sql/ast/statement.ts';
import { type Field, Types } from '../types/sql-type.ts';
import { bindStatementQuery } from './binding/query.ts';
import { Catalog } from './catalog/catalog.ts';
import { loadExternalTables } from './catalog/external.ts';
import { openTable } from './catalog/open-table.ts';
import { functionEnvironment, type PlannerContext, type PlannerOptions } from './context.ts';
import { explain } from './explain.ts';
import { Notes } from './notes.ts';
import { withoutTime } from './plan/node.ts';
import { type PhysicalPlan, planInserts, sinkTarget } from './plan/physical-plan.ts';
import type { PlannedSink } from './plan/sink.ts';
import { applySetting, Settings } from './settings.ts';
import { defineTable, defineView, register } from './statements/create-table.ts';
import { type BoundInsert, bindInsert } from './statements/insert.ts';

export type { BoundInsert };

export type Outcome =
  | { readonly kind: 'done' }
  | { readonly kind: 'rows'; readonly columns: readonly Field[]; readonly rows: readonly Row[] }
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'inserts'; readonly inserts: readonly BoundInsert[] }
  | { readonly kind: 'query'; readonly columns: readonly Field[]; into(sink: TableSink): BoundInsert };

const DONE: Outcome = { kind: 'done' };

/** Stands for the screen in the plan of a SELECT that is only explained. */
const UNOPENED_SINK: TableSink = {
  changelog: 'retract',
  open: () => Promise.reject(new Error('EXPLAIN runs no query.')),
};

function bindBareQuery({ query, span }: QueryStatement, context: PlannerContext): Outcome & { kind: 'query' } {
  const node = bindStatementQuery(query, context);
  const into = (sink: TableSink): BoundInsert => ({
    query: node,
    target: { sink },
    settings: context.settings,
    context,
    span,
  });
  return { kind: 'query', columns: withoutTime(node.columns), into };
}

function insertsOf(statement: Explain['statement'], context: PlannerContext): BoundInsert[] {
  if (statement.kind === 'query') return [bindBareQuery(statement, context).into(UNOPENED_SINK)];
  if (statement.kind === 'insert') return [bindInsert(statement, context)];
  if (statement.kind === 'statement-set') return statement.inserts.map((insert) => bindInsert(insert, context));
  const { insert } = defineTable(statement, context);
  if (!insert) throw new UsageError('EXPLAIN needs a statement that has a query.');
  return [insert];
}

/** Holds what statements have declared and set, and turns queries into plans. It moves no row. */
export class Planner {
  readonly #options: PlannerOptions;
  readonly #catalog = new Catalog();
  readonly #notes: Notes;
  #settings = new Settings();
  /** What RESET goes back to. */
  #initial = this.#settings;

  constructor(options: PlannerOptions) {
    this.#options = options;
    this.#notes = new Notes(options.host.log);
  }

  get settings(): Settings {
    return this.#settings;
  }

  /** For a setting of the command line, which RESET keeps. */
  set(key: string, value: string): void {
    this.#settings = applySetting(this.#settings, { key, value }, this.#options.host, this.#notes);
    this.#initial = this.#settings;
  }

  async execute(statement: Statement): Promise<Outcome> {
    try {
      const context = this.#context();
      await loadExternalTables(statement, context);
      return (await this.#apply(statement, context)) ?? DONE;
    } catch (error) {
      throw located(error, statement.span);
    }
  }

  plan(inserts: readonly BoundInsert[]): Promise<PhysicalPlan> {
    return planInserts(inserts);
  }

  /** Plans a table for inserts that come from no query. */
  async planSink(name: string): Promise<Omit<PlannedSink, 'input'> & { readonly kind: 'sink' }> {
    const table = this.#catalog.find({ ...this.#catalog.current, name });
    if (table?.kind !== 'table')
      throw new UsageError(`Unknown table '${name}'.`, { remedy: didYouMean(name, this.tableNames()) });
    const open = await openTable(table, this.#context());
    return {
      kind: 'sink',
      ...sinkTarget(open),
      sink: open.sink({ updating: false, overwrite: false, staticPartition: {} }),
    };
  }

  tableNames(): string[] {
    return this.#catalog.objectsIn(this.#catalog.current).map(({ id }) => id.name);
  }

  columnNames(name: string): string[] {
    return this.#catalog.find({ ...this.#catalog.current, name })?.columns.map((column) => column.name) ?? [];
  }

  #context(): PlannerContext {
    const [catalog, settings] = [this.#catalog, this.#settings];
    return {
      ...this.#options,
      catalog,
      settings,
      notes: this.#notes,
      environment: functionEnvironment(settings, catalog.current.database),
    };
  }

  #configure(statement: SetStatement | Reset): Outcome {
    if (statement.kind === 'reset')
      this.#settings = statement.key ? this.#settings.reset(statement.key.text, this.#initial) : this.#initial;
    else if (statement.option)
      this.#settings = applySetting(this.#settings, statement.option, this.#options.host, this.#notes);
    else
      return {
        kind: 'rows',
        columns: ['key', 'value'].map((name) => ({ name, type: Types.STRING })),
        rows: this.#settings.shown(),
      };
    return DONE;
  }

  async #apply(statement: Statement, context: PlannerContext): Promise<Outcome | undefined> {
    switch (statement.kind) {
      case 'set':
      case 'reset':
        return this.#configure(statement);
      case 'query':
        return bindBareQuery(statement, context);
      case 'insert':
      case 'statement-set':
        return { kind: 'inserts', inserts: insertsOf(statement, context) };
      case 'explain':
        return { kind: 'text', text: explain(await planInserts(insertsOf(statement.statement, context))) };
      case 'create-table': {
        const { table, insert } = defineTable(statement, context);
        register(table, statement, context);
        return insert && { kind: 'inserts', inserts: [insert] };
      }
      case 'create-view':
        register(defineView(statement, context), statement, context);
        return DONE;
      default:
        throw new UsageError(`${statement.kind.toUpperCase().replace('-', ' ')} is not supported.`);
    }
  }
}
