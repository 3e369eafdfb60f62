// The model and trainer tests again, on the backend that `verk setup native` builds.
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: [
      'learner/{model/decoder,model/generation,algorithm,trainers/tfjs,training}/*.test.ts',
      'learner/**/*.native.test.ts',
    ],
    env: { VERK_TEST_BACKEND: 'native' },
    testTimeout: 240_000,
    hookTimeout: 240_000,
  },
});
