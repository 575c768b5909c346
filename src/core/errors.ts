/** A job file, or any other text that holds statements. */
export interface SqlText {
  readonly name: string;
  readonly text: string;
}

/** A stretch of SQL, by UTF-16 offsets. */
export interface Span {
  readonly source: SqlText;
  readonly start: number;
  readonly end: number;
}

export interface ErrorDetails {
  /** What the user should do about it, as a sentence. */
  readonly remedy?: string;
  readonly span?: Span;
  readonly cause?: unknown;
}

/** An error that was classified where it arose. Its message and remedy never hold a password. */
export abstract class FlinktsError extends Error {
  readonly remedy: string | undefined;
  span: Span | undefined;

  constructor(message: string, details: ErrorDetails = {}) {
    super(message, { cause: details.cause });
    this.remedy = details.remedy;
    this.span = details.span;
  }
}

/** The call, the SQL or an option is wrong, as found with no server contacted. Exit code 2. */
export class UsageError extends FlinktsError {
  override readonly name = 'UsageError';
}

/** The same step may succeed later: an outage, a time-out, a deadlock. The runtime backs off and retries. */
export class TransientError extends FlinktsError {
  override readonly name = 'TransientError';
}

/** One record cannot be decoded, evaluated or written. It stops the job or goes to the dead-letter table. */
export class RecordError extends FlinktsError {
  override readonly name = 'RecordError';
}

/** Anything else that stops a job: a refused login, a missing table, a lost slot. Exit code 1. */
export class FatalError extends FlinktsError {
  override readonly name = 'FatalError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` that Node and the drivers put on their errors. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === 'string' ? code : undefined;
}

/** Runs `action`, and points an error that has no place of its own at `span`. */
export function locating<T>(span: Span | undefined, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw located(error, span);
  }
}

export function located(error: unknown, span: Span | undefined): unknown {
  if (error instanceof FlinktsError) error.span ??= span;
  return error;
}
