// What the algorithm relies on. Every Trainer has a line in TRAINERS, or if it needs Python in TORCH_TRAINERS.
import { describe, expect, onTestFinished, test } from 'vitest';
import { useTestBackend } from '../../test/support/backend.js';
import { FULL, largestGap, PLAIN, testDecoder } from '../../test/support/naive-decoder.js';
import { scratchFolder } from '../../test/support/scratch.js';
import { SKYRL, standIn, tinkerTrainer } from '../../test/support/tinker.js';
import { torchTrainer, WITH_TORCH } from '../../test/support/torch.js';
import { trainerOf } from '../../test/support/trainer.js';

useTestBackend();

let shared;
/** One for all the trainers of a test, since a checkpoint's weights stay on it. */
function server() {
  onTestFinished(() => void (shared = undefined));
  return (shared ??= standIn({ ...SKYRL, mostModels: 4 }));
}

const TRAINERS = [
  ['TensorFlow.js, all weights', () => trainerOf(testDecoder(PLAIN))],
  ['TensorFlow.js, an adapter', () => trainerOf(testDecoder(FULL, { lora: true }))],
  ['Tinker', async () => tinkerTrainer(await server())],
];
const TORCH_TRAINERS = [
  ['PyTorch, all weights', () => torchTrainer()],
  ['PyTorch, an adapter', () => torchTrainer({ lora: { rank: 4 } })],
];
const ROWS = [
  { tokens: [1, 2, 3, 4, 0], scored: [2, 3, 4] },
  { tokens: [1, 2, 5, 9, 6], scored: [2, 4] },
];
const SCORING = { temperature: 0.7 };
const ADAMW = { learningRate: 0.003, betas: [0.9, 0.95], weightDecay: 0, maxGradientNorm: 1e9 };
const REQUEST = {
  prompt: { tokens: [1, 2], messages: [{ role: 'user', content: 'Q' }] },
  tokenRules: { vocabularySize: 11, stopTokens: [0], maxTokens: 6 },
  history: [],
  seed: 3,
};
const SAMPLING = { temperature: 0.7, topK: 0, topP: 1, maxTokens: 6 };

const scores = async (trainer, weights = 'policy', rows = ROWS) =>
  (await trainer.logProbs(rows, weights, SCORING)).logProbs;
const total = (logProbs) => logProbs.flat().reduce((a, b) => a + b);
async function raise(trainer) {
  await trainer.forwardBackward(ROWS, SCORING, () => -1);
  return trainer.optimStep(ADAMW);
}

describe.each(WITH_TORCH ? TORCH_TRAINERS : TRAINERS)('%s', (_name, create) => {
  async function open() {
    const trainer = await create();
    onTestFinished(() => trainer.close());
    await trainer.freezeReference();
    return trainer;
  }

  test('a step lowers the loss whose gradient it was given, and leaves the reference alone', async () => {
    const trainer = await open();
    const [before, reference] = [await scores(trainer), await scores(trainer, 'reference')];
    expect(before.map((row) => row.length)).toEqual([3, 2]);
    await raise(trainer);
    expect(total(await scores(trainer))).toBeGreaterThan(total(before));
    expect([await scores(trainer, 'reference'), trainer.optimiserSteps]).toEqual([reference, 1]);
  });

  test("a new trainer starts from another's policy, with a new optimiser", async () => {
    const earlier = await open();
    await raise(earlier);
    const path = scratchFolder();
    await earlier.save(path);
    const expected = await scores(earlier);
    await earlier.close();
    const trainer = await create();
    onTestFinished(() => trainer.close());
    await trainer.startFrom({ path, progress: { optimiserSteps: 1 } });
    await trainer.freezeReference();
    expect([await scores(trainer), trainer.optimiserSteps]).toEqual([expected, 0]);
  });

  test('gradients add up over passes, and a pass gives the scores of logProbs', async () => {
    const [whole, split] = [await open(), await open()];
    for (const row of ROWS) {
      const { logProbs } = await split.forwardBackward([row], SCORING, () => -1);
      expect(largestGap(logProbs, await scores(split, 'policy', [row]))).toBeLessThan(1e-5);
    }
    expect((await split.optimStep(ADAMW)) / (await raise(whole))).toBeCloseTo(1, 4);
  });

  test('a gradient that is not finite throws and changes nothing', async () => {
    const trainer = await open();
    const before = await scores(trainer);
    await trainer.forwardBackward(ROWS, SCORING, () => NaN);
    await expect(trainer.optimStep(ADAMW)).rejects.toMatchObject({ code: 'non_finite' });
    expect([await scores(trainer), trainer.optimiserSteps]).toEqual([before, 0]);
  });

  test('a sampler samples the present weights, and is released when they change', async () => {
    const trainer = await open();
    for (const version of [0, 1]) {
      const sampler = await trainer.sampler(version);
      const [{ context, tokens, logProbs }] = await sampler.sample([REQUEST], SAMPLING);
      const row = { tokens: [...context, ...tokens], scored: tokens.map((_, at) => context.length + at) };
      expect(largestGap([logProbs], await scores(trainer, 'policy', [row]))).toBeLessThan(1e-4);
      expect(sampler.version).toBe(version);
      await raise(trainer);
      await expect(sampler.sample([REQUEST], SAMPLING)).rejects.toMatchObject({ code: 'stale_policy' });
    }
  });

  test('a loaded trainer goes on exactly as the saved one does', async () => {
    const [saved, loaded, path] = [await open(), await open(), scratchFolder()];
    await raise(saved);
    await saved.save(path);
    await loaded.load({ path, progress: { optimiserSteps: saved.optimiserSteps } });
    expect(await raise(loaded)).toBe(await raise(saved));
    expect(await scores(loaded)).toEqual(await scores(saved));
  });
});
