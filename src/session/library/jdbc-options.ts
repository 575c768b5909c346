/** The option builders of Flink's JdbcSink, with its names and defaults. */
import { UsageError } from '../../core/errors.ts';

function count(setter: string, value: number, min: number): number {
  if (Number.isSafeInteger(value) && value >= min) return value;
  throw new UsageError(`${setter} cannot take ${value}.`, { remedy: `Give it a whole number of at least ${min}.` });
}

/** When a batch is written, and how often it is tried. */
export interface JdbcExecutionOptions {
  readonly batchSize: number;
  readonly batchIntervalMs: number;
  readonly maxRetries: number;
}

class ExecutionOptionsBuilder {
  #options: JdbcExecutionOptions = { batchSize: 5000, batchIntervalMs: 0, maxRetries: 3 };

  /** 0 is no limit. */
  withBatchSize(size: number): this {
    return this.#with({ batchSize: count('withBatchSize', size, 0) });
  }

  /** 0 is no interval. */
  withBatchIntervalMs(intervalMs: number): this {
    return this.#with({ batchIntervalMs: count('withBatchIntervalMs', intervalMs, 0) });
  }

  withMaxRetries(maxRetries: number): this {
    return this.#with({ maxRetries: count('withMaxRetries', maxRetries, 0) });
  }

  build(): JdbcExecutionOptions {
    return this.#options;
  }

  #with(changes: Partial<JdbcExecutionOptions>): this {
    this.#options = { ...this.#options, ...changes };
    return this;
  }
}

export const JdbcExecutionOptions = {
  builder: (): ExecutionOptionsBuilder => new ExecutionOptionsBuilder(),
};

/** Where to write. The URL and the password are hidden from logging and from JSON. */
export interface JdbcConnectionOptions {
  readonly url: string;
  readonly username?: string;
  readonly password?: string;
  readonly connectionCheckTimeoutSeconds: number;
}

class ConnectionOptionsBuilder {
  #options: Omit<JdbcConnectionOptions, 'url'> & { readonly url?: string } = { connectionCheckTimeoutSeconds: 60 };

  withUrl(url: string): this {
    return this.#with({ url });
  }

  /** Has no effect, since the URL selects a built-in driver. */
  withDriverName(_driverName: string): this {
    return this;
  }

  withUsername(username: string): this {
    return this.#with({ username });
  }

  withPassword(password: string): this {
    return this.#with({ password });
  }

  /** How long one batch may keep failing. */
  withConnectionCheckTimeoutSeconds(seconds: number): this {
    return this.#with({ connectionCheckTimeoutSeconds: count('withConnectionCheckTimeoutSeconds', seconds, 1) });
  }

  build(): JdbcConnectionOptions {
    const { url, password } = this.#options;
    if (url === undefined) throw new UsageError('The connection options have no URL.', { remedy: 'Call withUrl.' });
    const hidden = { enumerable: false };
    return Object.defineProperties({ ...this.#options, url, password }, { url: hidden, password: hidden });
  }

  #with(changes: Partial<JdbcConnectionOptions>): this {
    this.#options = { ...this.#options, ...changes };
    return this;
  }
}

export const JdbcConnectionOptions = {
  builder: (): ConnectionOptionsBuilder => new ConnectionOptionsBuilder(),
  /** The name that Java code uses. */
  JdbcConnectionOptionsBuilder: ConnectionOptionsBuilder,
};
