const DELAY_MS = 1000;

/**
 * On a large machine V8 lets its heap reach four times what is live before it collects. Twice costs little more time.
 * The flag is set late, since Node's own modules load more slowly once a flag has changed.
 */
export function curbHeapGrowth(): void {
  const curb = async (): Promise<void> => (await import('node:v8')).setFlagsFromString('--heap-growing-percent=100');
  setTimeout(curb, DELAY_MS).unref();
}
