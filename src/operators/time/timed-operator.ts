import type { ChangeBatch } from '../../core/changes.ts';
import type { KeyedState } from '../../state/operator-state.ts';
import type { TimeZone } from '../../types/time-zone.ts';
import { type Emissions, END_OF_TIME, type Operator, type OperatorContext, type Watermark } from '../operator.ts';
import { wallClockPassed } from './wall-clock.ts';

export interface TimeDomain {
  readonly time: 'event' | 'processing';
  /** Set where the operator counts in this zone's wall-clock time, as windows on TIMESTAMP_LTZ do. */
  readonly zone?: TimeZone;
}

/** An operator that acts as time passes: by the watermark, or by the clock. The end of its input ends either time. */
export abstract class TimedOperator implements Operator {
  readonly onClock: Operator['onClock'];
  protected readonly context: OperatorContext;
  readonly #domain: TimeDomain;
  readonly #progress: KeyedState<number>;

  constructor(domain: TimeDomain, context: OperatorContext) {
    this.context = context;
    this.#domain = domain;
    this.#progress = context.state.keyed('progress');
    // More rows may yet come in this very millisecond.
    if (domain.time === 'processing') this.onClock = (now): Emissions => this.fire(this.#local(now - 1));
  }

  abstract onBatch(batch: ChangeBatch, input: number): Emissions;

  /** Does the work that is due at or before `passed`. */
  protected abstract fire(passed: number): Emissions;

  onWatermark(watermark: Watermark): Emissions {
    if (this.#domain.time === 'processing') return watermark === END_OF_TIME ? this.fire(watermark) : [];
    const passed = this.#local(watermark);
    if (passed <= this.passed) return [];
    this.#progress.set('passed', passed);
    return this.fire(passed);
  }

  /** A row at or before this time is late. No row is late by processing time. */
  protected get passed(): number {
    return this.#progress.get('passed') ?? -END_OF_TIME;
  }

  /** Takes `count` numbers that put rows in order of arrival, and gives the first. */
  protected arrivals(count: number): number {
    const first = this.#progress.get('arrivals') ?? 0;
    this.#progress.set('arrivals', first + count);
    return first;
  }

  #local(instant: number): number {
    const { zone } = this.#domain;
    return zone && Number.isFinite(instant) ? wallClockPassed(instant, zone) : instant;
  }
}
