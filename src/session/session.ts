import type { SqlText } from '../core/errors.ts';
import type { Host } from '../core/host.ts';
import { Planner } from '../planner/planner.ts';
import type { Statement } from '../sql/ast/statement.ts';
import { parseScript } from '../sql/parser.ts';
import { Plugins } from './plugins.ts';
import { planScript, type Script } from './script.ts';

export { isCompleteStatement, maskSecrets, onOneLine } from '../sql/excerpt.ts';

export interface SessionOptions {
  readonly host: Host;
  /** Paths or package names. */
  readonly pluginModules?: readonly string[];
  /** As `-D` gives them. */
  readonly settings?: Iterable<readonly [key: string, value: string]>;
  /** Sources give what they hold now, and leave no trace on their servers. */
  readonly contentsOnly?: boolean;
  /** Planning reads no file and contacts no server. */
  readonly offline?: boolean;
}

/** The tables, views, functions and settings that statements have declared so far. */
export class Session {
  readonly host: Host;
  readonly plugins: Plugins;
  readonly planner: Planner;

  constructor({ host, settings = [], contentsOnly, offline }: SessionOptions, plugins = new Plugins(host)) {
    this.host = host;
    this.plugins = plugins;
    this.planner = new Planner({ host, plugins, contentsOnly, offline });
    for (const [key, value] of settings) this.planner.set(key, value);
  }

  static async open(options: SessionOptions): Promise<Session> {
    const plugins = new Plugins(options.host);
    for (const module of options.pluginModules ?? []) await plugins.addModule(module);
    return new Session(options, plugins);
  }

  parse(...texts: readonly SqlText[]): Statement[] {
    return texts.flatMap((text) => parseScript(text));
  }

  /** Applies the DDL and the settings, and plans the rest. No row moves. */
  plan(statements: readonly Statement[]): Promise<Script> {
    return planScript(this.planner, statements);
  }
}
