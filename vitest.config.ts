import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/global-setup.ts',
    // Tests mostly wait for servers and child processes, so there are more workers than a small machine has cores.
    maxWorkers: 3,
    testTimeout: 120_000,
    // The first hook that needs a server installs it.
    hookTimeout: 480_000,
  },
});
