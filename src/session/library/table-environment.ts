import { resolve } from 'node:path';
import { ChangeBatch } from '../../core/changes.ts';
import { UsageError } from '../../core/errors.ts';
import type { Host } from '../../core/host.ts';
import type { Logger } from '../../core/logger.ts';
import type { Plugin } from '../../plugin/registry.ts';
import { Job } from '../jobs/job.ts';
import { defaultStateDir } from '../jobs/job-folder.ts';
import { Plugins } from '../plugins.ts';
import { runQuery } from '../query.ts';
import type { Display, Script } from '../script.ts';
import { Session } from '../session.ts';
import { changesOf, queryResult, settledResult, type TableResult } from './table-result.ts';

export interface TableEnvironmentOptions {
  /** As by SET. */
  readonly settings?: Readonly<Record<string, string>>;
  readonly plugins?: readonly Plugin[];
  /** Where a job that has a `pipeline.name` keeps its checkpoints. The default is that of the command line. */
  readonly stateDir?: string;
  /** By default, warnings and errors go to stderr. */
  readonly log?: Logger;
}

/** Runs statements from a program, as `flinkts sql` runs them from a file. */
export class Environment {
  readonly #session: Session;
  readonly #stateDir: string;

  constructor(host: Host, { settings = {}, plugins = [], stateDir }: TableEnvironmentOptions) {
    const registry = new Plugins(host);
    for (const plugin of plugins) registry.add(plugin);
    this.#session = new Session({ host, settings: Object.entries(settings) }, registry);
    this.#stateDir = stateDir === undefined ? defaultStateDir(host) : resolve(host.cwd, stateDir);
  }

  /**
   * Takes one statement, or several of which at most the last is a query. With INSERTs it resolves once their job has
   * started, or under `table.dml-sync` ended.
   */
  async executeSql(sql: string): Promise<TableResult> {
    const script = await this.#session.plan(this.#session.parse({ name: '<sql>', text: sql }));
    const displays = script.flatMap(({ before, after }) => [...before, ...after]);
    const hasInserts = script.some(({ inserts }) => inserts);
    if (displays.length > (hasInserts ? 0 : 1)) {
      throw new UsageError('One call can give only one result.', { remedy: 'Give each query a call of its own.' });
    }
    return hasInserts ? this.#start(script) : this.#resultOf(displays[0]);
  }

  async #start(script: Script): Promise<TableResult> {
    const { host, planner } = this.#session;
    let onStarted = (): void => {};
    const started = new Promise<void>((done) => (onStarted = done));
    const job = new Job(script, { host, stateDir: this.#stateDir, onStarted, async show() {} });
    const running = job.run().then(() => {});
    await (planner.settings.get('table.dml-sync') ? running : Promise.race([started, running]));
    // A program that never awaits the job must still hear that it failed.
    let isAwaited = false;
    running.catch((error: Error) => isAwaited || host.log.error('error', `Job ${job.name} failed: ${error.message}`));
    const ended = (): Promise<void> => {
      isAwaited = true;
      return running;
    };
    const cancel = (): Promise<void> => {
      job.stop();
      return ended();
    };
    return { ...settledResult(), await: ended, cancel };
  }

  #resultOf(display: Display | undefined): TableResult {
    const { host } = this.#session;
    switch (display?.kind) {
      case undefined:
        return settledResult();
      case 'query':
        return queryResult(display.columns, (consume, stop) => runQuery(display, { host, stop, consume }));
      case 'rows':
        return settledResult(
          display.columns.map(({ name }) => name),
          changesOf(display.columns)(ChangeBatch.inserting(display.rows)),
        );
      case 'text':
        return settledResult(['result'], [{ kind: '+I', row: { result: display.text } }]);
      default:
        throw new UsageError('HELP and SHOW JOBS work only on the command line.', {
          remedy: 'Keep the result of each INSERT to follow its job.',
        });
    }
  }
}
