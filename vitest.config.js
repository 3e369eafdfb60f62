import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const MINUTE = 60_000;

/** Each of these folders of test/ is a project, since it needs more than Node, or a registry. */
const FOLDERS = {
  browser: {},
  'gpu-kernels': {},
  install: { minutes: 15 },
  'llama-cpp': { minutes: 20, fileParallelism: false },
  'openai-server': { minutes: 10 },
  'python-tasks': {},
  reference: {
    minutes: 15,
    globalSetup: 'test/reference/scratch-setup.ts',
    // All files share one Python process and one set of models: importing torch takes longer than most tests.
    isolate: false,
    fileParallelism: false,
  },
  tensorboard: {},
  tinker: { minutes: 20 },
  'tinker-sdk': {},
  torch: {
    include: ['learner/trainers/trainer.test.ts', 'test/sampling/samplers.test.ts', 'test/torch/*.test.ts'],
    env: { VERK_TEST_TORCH: '1' },
  },
  'torch-heavy': { minutes: 20, fileParallelism: false },
  vllm: { minutes: 20 },
};

const NOT_NODE_ALONE = ['**/*.native.test.ts', ...Object.keys(FOLDERS).map((name) => `test/${name}/**`)];

const PROJECTS = {
  // It takes every file that no other project does, so that a new one cannot be missed.
  quick: {
    include: ['{shared,edge,learner,test}/**/*.test.ts'],
    exclude: ['**/*.slow.test.ts', ...NOT_NODE_ALONE],
    maxWorkers: Math.min(4, availableParallelism()),
  },
  slow: { include: ['{shared,edge,learner,test}/**/*.slow.test.ts'], exclude: NOT_NODE_ALONE, maxWorkers: 2 },
  // The model's and the trainer's tests again, on the backend that `verk setup native` builds.
  native: {
    include: [
      'learner/{model/decoder,model/generation,algorithm,trainers/tfjs,training}/*.test.ts',
      'learner/**/*.native.test.ts',
    ],
    env: { VERK_TEST_BACKEND: 'native' },
  },
  ...Object.fromEntries(
    Object.entries(FOLDERS).map(([name, options]) => [name, { include: [`test/${name}/*.test.ts`], ...options }]),
  ),
};

/** Timeouts are generous on purpose: one here catches a hang, and speed is measured in bench/. */
function project([name, { minutes = 4, ...options }], groupOrder) {
  const timeout = minutes * MINUTE;
  // Projects run one after another, since each has its own number of workers.
  return { test: { name, testTimeout: timeout, hookTimeout: timeout, sequence: { groupOrder }, ...options } };
}

export default defineConfig({
  test: {
    projects: Object.entries(PROJECTS).map(project),
    // Without --project, only what needs Node alone.
    project: ['quick', 'slow'],
  },
});
