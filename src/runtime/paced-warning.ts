const EVERY_MS = 5000;

/** Reports the first of many like events at once, and the later ones as a count every few seconds. */
export class PacedWarning {
  readonly #report: (count: number) => void;
  #unreported = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(report: (count: number) => void) {
    this.#report = report;
  }

  add(count: number): void {
    this.#unreported += count;
    if (this.#timer || this.#unreported === 0) return;
    this.drain();
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      this.add(0);
    }, EVERY_MS).unref();
  }

  drain(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#unreported > 0) this.#report(this.#unreported);
    this.#unreported = 0;
  }
}
