import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/reference/*.test.ts'],
    globalSetup: 'test/reference/scratch-setup.ts',
    // All files share one Python process and one set of models: importing torch takes longer than most tests.
    isolate: false,
    fileParallelism: false,
    testTimeout: 900_000,
    hookTimeout: 900_000,
  },
});
