import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: { include: ['test/gpu-kernels/*.test.ts'], testTimeout: 240_000, hookTimeout: 240_000 },
});
