import { counted } from '../core/units.ts';
import type { OperatorContext } from '../operators/operator.ts';
import type { LookupReader } from '../plugin/source.ts';
import type { OperatorState } from '../state/operator-state.ts';
import { jsonObjectWriter } from '../types/json-text.ts';
import type { OperatorStage } from './dataflow.ts';
import { PacedWarning } from './paced-warning.ts';
import { Reconnecting } from './reconnecting.ts';
import { Retries } from './retry.ts';
import type { DeadLetters } from './sink/dead-letters.ts';
import type { SinkEnvironment } from './sink/sink-driver.ts';
import { stagesFeeding } from './stages.ts';

/** What the runtime does for operators: their lookup connections, late rows and rejected rows. */
export class OperatorServices {
  readonly #environment: SinkEnvironment;
  readonly #deadLetters: DeadLetters | undefined;
  readonly #lookups: Reconnecting<LookupReader>[] = [];
  readonly #warnings: PacedWarning[] = [];

  constructor(environment: SinkEnvironment, deadLetters: DeadLetters | undefined) {
    this.#environment = environment;
    this.#deadLetters = deadLetters;
  }

  contextOf(stage: OperatorStage, state: OperatorState): OperatorContext {
    const { host, jobId, signal, retryPolicy, metrics } = this.#environment;
    const tables = (): string =>
      [
        ...new Set(stagesFeeding([stage]).flatMap((upstream) => (upstream.kind === 'source' ? upstream.table : []))),
      ].join(', ');
    const lateRows = new PacedWarning((rows) => {
      const message = `${stage.name} dropped ${counted(rows, 'late row')} of ${tables()}. A longer delay in the WATERMARK would keep such rows.`;
      host.log.warn('late', message, { operator: stage.name, rows });
    });
    this.#warnings.push(lateRows);
    return {
      state,
      log: host.log,
      now: Date.now,
      reject: (error, row, columns, batch) => {
        if (!this.#deadLetters) throw error;
        this.#deadLetters.add(error, tables(), batch.origin?.position ?? null, jsonObjectWriter(columns)(row));
      },
      droppedLate: (rows) => {
        metrics.lateRows += rows;
        lateRows.add(rows);
      },
      lookupReader: (source, table) => {
        const retries = new Retries(`Lookup table ${table}`, { log: host.log, retryPolicy, signal, metrics }, source);
        const reader = new Reconnecting(() => source.open({ host, jobId, signal }), retries);
        this.#lookups.push(reader);
        return { lookUp: (keys) => reader.use((open) => open.lookUp(keys)) };
      },
    };
  }

  async open(): Promise<void> {
    await Promise.all(this.#lookups.map((reader) => reader.connect()));
  }

  async close(): Promise<void> {
    for (const warning of this.#warnings) warning.drain();
    await Promise.all(this.#lookups.map((reader) => reader.close()));
  }
}
