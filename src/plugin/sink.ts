import type { ChangeBatch, ChangelogMode } from '../core/changes.ts';
import type { Json } from '../core/json.ts';
import type { Finding, JobContext } from './context.ts';

/** What one INSERT sends to a table. */
export interface SinkRequest {
  /** A row is the table's physical columns and then these, each of the type that the connector declares for it. */
  readonly metadata: readonly string[];
  /** Whether the query can update or delete rows. A sink that cannot take that throws a UsageError. */
  readonly updating: boolean;
  readonly overwrite: boolean;
  /** The values of `PARTITION (name = ...)`, which the rows hold too. */
  readonly staticPartition: Readonly<Record<string, string>>;
}

/** When the runtime hands its buffer to the writer, besides at each checkpoint and at the end. */
export interface FlushPolicy {
  /** Flush on this many buffered changes. 0 is no limit; unset, the runtime picks one that bounds memory. */
  readonly maxRows?: number;
  /** Flush this long after the oldest buffered change. 0 is never; unset is as soon as the writer is free. */
  readonly intervalMs?: number;
  /** Keep only the last change of each primary key. A batch then has a key once, in the order of those changes. */
  readonly foldByKey: boolean;
}

/** A table as planned for writing. Making one contacts no server. */
export interface TableSink {
  /** The form in which it wants updates: `upsert` by the table's primary key, or `retract` with whole old rows. */
  readonly changelog: ChangelogMode;
  /** With a policy the runtime buffers, and logs each flush. Without one, every batch is written as it comes. */
  readonly flush?: FlushPolicy;
  /** Bounds on retrying one batch; the job's restart strategy holds where there are none. */
  readonly maxRetries?: number;
  readonly maxRetryMs?: number;
  /** The runtime keeps the rows in the checkpoint, and then gives them to `writeOnce`; `write` is never called. */
  readonly exactlyOnce?: boolean;
  /** Has the query's watermarks made and passed to `prepare`, even where no operator needs them. */
  readonly usesWatermarks?: boolean;
  /** Connects and checks. After a TransientError the runtime closes the writer, backs off, opens another and repeats the call. */
  open(context: SinkContext): Promise<SinkWriter>;
  /** For `flinkts check`: every fault that would stop the job. Writes nothing. */
  check?(context: JobContext): Promise<Finding[]>;
}

export interface SinkContext extends JobContext {
  /** Tells this sink from the job's others, and stays the same when the job resumes. */
  readonly sinkId: string;
  /** What `prepare` gave for the checkpoint that the job resumes from. Its `commit` may not have happened. */
  readonly restored: Json | undefined;
}

/** The runtime never has two calls in flight on one writer. */
export interface SinkWriter {
  /**
   * Resolves once the batch is durable, or, for a writer with `prepare`, taken over. On a RecordError none of it may
   * have been written, since the runtime can then split the batch to find the rows at fault.
   */
  write(batch: ChangeBatch): Promise<void>;
  /**
   * Writes the batches in one transaction that also records `checkpoint` under the context's `jobId` and `sinkId`,
   * or does nothing if that checkpoint or a later one is recorded there. `batches` can be walked more than once.
   */
  writeOnce?(batches: Iterable<ChangeBatch>, checkpoint: number): Promise<void>;
  /**
   * Makes all that was written durable but not yet visible; the result goes into the checkpoint. `isLast` says that the
   * job stops or ends here. `watermark` is that of the sink's input, and Infinity once the input has ended.
   */
  prepare?(isLast: boolean, watermark: number): Promise<Json>;
  /** Follows the checkpoint, and makes what was prepared visible. */
  commit?(prepared: Json): Promise<void>;
  close(): Promise<void>;
}
