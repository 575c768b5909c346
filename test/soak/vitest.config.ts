import { defineConfig } from 'vitest/config';

const HOURS = 3_600_000;

export default defineConfig({
  test: {
    include: ['test/soak/*.soak.ts'],
    globalSetup: 'test/support/global-setup.ts',
    maxWorkers: 3,
    testTimeout: 4 * HOURS,
    hookTimeout: HOURS,
    disableConsoleIntercept: true,
  },
});
