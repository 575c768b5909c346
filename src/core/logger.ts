export type LogFields = Readonly<Record<string, string | number | boolean | null | undefined | readonly string[]>>;

/**
 * `event` is a stable, lower-case word that scripts may wait on; `message` is a whole statement for a person, since the
 * text log shows it alone. `fields` repeat its facts for the JSON log.
 */
export type LogMethod = (event: string, message: string, fields?: LogFields) => void;

export interface Logger {
  readonly debug: LogMethod;
  readonly info: LogMethod;
  readonly warn: LogMethod;
  readonly error: LogMethod;
}

const ignore: LogMethod = () => {};

export const silentLogger: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };
