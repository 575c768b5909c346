import { expect, test } from 'vitest';
import { TransientError } from '../../src/core/errors.ts';
import { silentLogger } from '../../src/core/logger.ts';
import { JobMetrics } from '../../src/runtime/metrics.ts';
import { KEEP_TRYING, Retries } from '../../src/runtime/retry.ts';

async function failThriceWithSuccessesBetween(movedRows: boolean) {
  const retryPolicy = { ...KEEP_TRYING, maxRetries: 2, firstDelayMs: 1 };
  const { signal } = new AbortController();
  const retries = new Retries('Source t', { log: silentLogger, retryPolicy, signal, metrics: new JobMetrics() });
  for (let failure = 0; failure < 3; failure++) {
    await retries.failed(new TransientError('It hung up.'));
    retries.succeeded(movedRows);
  }
}

test('rows between failures start the count again', async () => {
  await expect(failThriceWithSuccessesBetween(true)).resolves.toBeUndefined();
});

test('a source that connects and then fails each time runs out of retries', async () => {
  await expect(failThriceWithSuccessesBetween(false)).rejects.toThrow('Source t gave up after 3 attempts');
});
