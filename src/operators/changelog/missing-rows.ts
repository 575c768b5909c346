import type { Logger } from '../../core/logger.ts';

/** Gives what an operator calls when it ignores the retraction of a row that it does not hold. It warns once. */
export function missingRowWarning(operator: string, ttlMs: number, log: Logger): () => void {
  let hasWarned = false;
  const expiry = ttlMs > 0 ? "The row may have outlived 'table.exec.state.ttl'. " : '';
  return () => {
    if (hasWarned) return;
    hasWarned = true;
    log.warn(
      'missing-row',
      `${operator} ignores the retraction of a row that it does not hold. ${expiry}If the source can deliver a change ` +
        "twice, SET 'table.exec.source.cdc-events-duplicate' = 'true'.",
      { operator },
    );
  };
}
