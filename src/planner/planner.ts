import { located, UsageError } from '../core/errors.ts';
import { didYouMean } from '../core/spelling.ts';
import type { TableSink } from '../plugin/sink.ts';
import type { Explain, QueryStatement, Reset, SetStatement, Statement } from '../sql/ast/statement.ts';
import { bindStatementQuery } from './binding/query.ts';
import { Catalog, UnknownOffline } from './catalog/catalog.ts';
import { loadExternalTables } from './catalog/external.ts';
import { openTable } from './catalog/open-table.ts';
import { functionEnvironment, type PlannerContext, type PlannerOptions } from './context.ts';
import { explain } from './explain.ts';
import { Notes } from './notes.ts';
import { withoutTime } from './plan/node.ts';
import { type PhysicalPlan, planInserts, sinkTarget } from './plan/physical-plan.ts';
import type { PlannedSink } from './plan/sink.ts';
import { applySetting, Settings } from './settings.ts';
import { applyDefinition } from './statements/definitions.ts';
import { type BoundInsert, bindInsert } from './statements/insert.ts';
import { describe } from './statements/inspection/describe.ts';
import { show } from './statements/inspection/show.ts';
import { showCreate } from './statements/inspection/show-create.ts';
import { DONE, listing, type Outcome } from './statements/outcome.ts';
import { defineTable, register } from './statements/tables/create-table.ts';

export type { BoundInsert, Outcome };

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
      return await this.#apply(statement, context);
    } catch (error) {
      if (!(error instanceof UnknownOffline)) throw located(error, statement.span);
      if (statement.kind === 'create-table' || statement.kind === 'create-view')
        this.#catalog.markUnknown(statement.path);
      this.#notes.add(`${error.message} Statements that use it are parsed, but not planned.`, 'warn');
      return DONE;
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
    else return listing(['key', 'value'], this.#settings.shown());
    return DONE;
  }

  async #apply(statement: Statement, context: PlannerContext): Promise<Outcome> {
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
        return insert ? { kind: 'inserts', inserts: [insert] } : DONE;
      }
      case 'show':
        return show(statement, context);
      case 'show-create':
        return { kind: 'text', text: showCreate(statement, context) };
      case 'describe':
        return describe(statement, context);
      default:
        await applyDefinition(statement, context);
        return DONE;
    }
  }
}
