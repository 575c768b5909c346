import type { ChangeBatch, Row } from '../../core/changes.ts';
import { located, type RecordError } from '../../core/errors.ts';
import type { Json } from '../../core/json.ts';
import type { StateStore } from '../../state/state-store.ts';
import { jsonObjectWriter } from '../../types/json-text.ts';
import type { TimeZone } from '../../types/time-zone.ts';
import { DeadLetters, type DeadLetterTable } from './dead-letters.ts';
import { foldsBatches, SinkDriver, type SinkEnvironment } from './sink-driver.ts';
import { StagedSink } from './staged-sink.ts';

/** What each sink's `prepare` gave, by the sink's id. */
export type PreparedSinks = Record<string, Json | undefined>;

interface Member {
  readonly id: string;
  readonly stage: DeadLetterTable;
  readonly driver: SinkDriver | StagedSink;
}

export interface SinkSetOptions {
  /** Tells these sinks from those of the job's other INSERTs. */
  readonly name: string;
  readonly environment: SinkEnvironment;
  readonly store: StateStore;
  readonly restored: PreparedSinks;
  readonly deadLetterTable: DeadLetterTable | undefined;
  readonly timeZone: TimeZone;
}

/** All sinks of a running dataflow. The dead-letter sink goes last at a checkpoint, since the others feed it. */
export class SinkSet {
  readonly prepared: PreparedSinks;
  readonly deadLetters: DeadLetters | undefined;
  readonly #options: SinkSetOptions;
  readonly #members: Member[] = [];
  readonly #deadLetterSink: Member | undefined;

  constructor(options: SinkSetOptions) {
    const { deadLetterTable, timeZone, environment, restored } = options;
    this.#options = options;
    this.prepared = { ...restored };
    this.deadLetters =
      deadLetterTable && new DeadLetters(deadLetterTable, timeZone, environment.host.log, environment.metrics);
    this.#deadLetterSink = deadLetterTable && this.#member('dead-letters', deadLetterTable, environment);
  }

  /** Whether some rows become visible only after a stored checkpoint. */
  get awaitsCommit(): boolean {
    return this.#all.some(({ id, stage }) => stage.sink.exactlyOnce || this.prepared[id] !== undefined);
  }

  get #all(): Member[] {
    return this.#deadLetterSink ? [...this.#members, this.#deadLetterSink] : this.#members;
  }

  add(name: string, stage: DeadLetterTable): (batch: ChangeBatch) => Promise<void> {
    const { deadLetters } = this;
    const reject =
      deadLetters &&
      ((error: RecordError, row: Row): void =>
        deadLetters.add(error, stage.table, null, jsonObjectWriter(stage.columns)(row)));
    const member = this.#member(name, stage, { ...this.#options.environment, reject });
    this.#members.push(member);
    return (batch) => member.driver.accept(batch);
  }

  /** For an operator's `sinksAreBusy`. */
  busyTest(stages: readonly DeadLetterTable[] | undefined): (() => boolean) | undefined {
    if (!stages?.every(({ sink }) => foldsBatches(sink))) return undefined;
    return () =>
      this.#members.some(
        ({ stage, driver }) => stages.includes(stage) && driver instanceof SinkDriver && driver.isBusy,
      );
  }

  async open(): Promise<void> {
    await Promise.all(
      this.#all.map(({ stage, driver }) => driver.open().catch((error) => Promise.reject(located(error, stage.span)))),
    );
  }

  async passDeadLetters(): Promise<void> {
    if (this.deadLetters?.isEmpty === false) await this.#deadLetterSink?.driver.accept(this.deadLetters.take());
  }

  async prepare(isLast: boolean, watermarkOf: (stage: DeadLetterTable) => number): Promise<void> {
    await Promise.all(this.#members.map((member) => this.#prepare(member, isLast, watermarkOf(member.stage))));
  }

  /** `store` makes the state and `prepared` durable. It runs at least once, and always after the dead letters are safe. */
  async commit(isLast: boolean, store: () => Promise<void>): Promise<void> {
    const save = async (): Promise<void> => {
      await this.passDeadLetters();
      if (this.#deadLetterSink) await this.#prepare(this.#deadLetterSink, isLast, -Infinity);
      await store();
      await this.#deadLetterSink?.driver.commit(store);
    };
    await save();
    for (const { driver } of this.#members) await driver.commit(save);
  }

  /** Sends out what the checkpoint that the job resumes from still holds. */
  async finishRestored(store: () => Promise<void>): Promise<void> {
    if (this.#all.some(({ stage }) => stage.sink.exactlyOnce)) await this.commit(false, store);
  }

  async close(): Promise<void> {
    this.deadLetters?.close();
    await Promise.all(this.#all.map(({ driver }) => driver.close()));
  }

  async #prepare({ id, driver }: Member, isLast: boolean, watermark: number): Promise<void> {
    this.prepared[id] = await driver.prepare(isLast, watermark);
  }

  #member(name: string, stage: DeadLetterTable, environment: SinkEnvironment): Member {
    const id = `${this.#options.name}-${name}`;
    const target = { ...stage, id };
    const driver = stage.sink.exactlyOnce
      ? new StagedSink(target, environment, this.#options.store.stateOf(name))
      : new SinkDriver(target, environment, this.prepared[id]);
    return { id, stage, driver };
  }
}
