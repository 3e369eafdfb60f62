import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: [
      '{shared,edge,learner}/**/*.test.ts',
      'test/{api,cli,docs,eval,sampling,serving,tasks,training}/*.test.ts',
    ],
    exclude: ['**/*.{native,slow}.test.ts'],
    maxWorkers: Math.min(4, availableParallelism()),
    // Generous on purpose: a timeout here catches a hang, and speed is measured in bench/.
    testTimeout: 240_000,
    hookTimeout: 240_000,
  },
});
