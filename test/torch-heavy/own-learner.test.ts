// SmolLM2-135M in PyTorch beside verk's own learner, which shares no arithmetic with it.
import { expect, test } from 'vitest';
import { activateBackend } from '../../learner/model/backend/index.js';
import { fetchModel } from '../../learner/model/pretrained/hub.js';
import { settleConfig } from '../../learner/runs/config/settle.js';
import { initialPolicy } from '../../learner/trainers/tfjs/saved-policy.js';
import { TfjsTrainer } from '../../learner/trainers/tfjs/trainer.js';
import { largestGap } from '../support/naive-decoder.js';
import { scratchFolder } from '../support/scratch.js';
import { torchTrainer } from '../support/torch.js';

const SCORING = { temperature: 0.8, plainToo: true, recompute: true };
const ADAMW = { learningRate: 1e-4, betas: [0.9, 0.95], weightDecay: 0.01, maxGradientNorm: 1 };
const PROMPT = { messages: [{ role: 'user', content: 'Which river runs through Vienna?' }] };

test('log-probs, hidden states and one update agree', async () => {
  const path =
    process.env.VERK_SMOLLM2 ?? (await fetchModel('HuggingFaceTB/SmolLM2-135M-Instruct', 'main', console.log));
  const settings = { model: { path }, lora: { rank: 8 }, precision: 'float32' };
  const config = await settleConfig({ env: { name: 'guess' }, ...settings });
  await activateBackend('native', { threads: 1 });
  const { policy, codec } = initialPolicy(config);
  const trainers = [new TfjsTrainer(policy, codec, { config }), await torchTrainer(settings)];
  // Each draws its own adapter, so PyTorch is given the other's.
  const folder = scratchFolder();
  await trainers[0].save(folder);
  await trainers[1].load({ path: folder, progress: { optimiserSteps: 0 } });

  const prompt = codec.encodePrompt(PROMPT);
  const rows = ['The Danube.', 'The Rhine, I think.', 'It is the Danube.'].map((text) => {
    const tokens = codec.encodeAttempt(PROMPT, text);
    return { tokens: [...prompt, ...tokens], scored: tokens.map((_, at) => prompt.length + at) };
  });
  const results = [];
  for (const trainer of trainers) {
    const before = await trainer.forwardBackward(rows, SCORING, (row) => [-1, 2, -1][row] / 20);
    const norm = await trainer.optimStep(ADAMW);
    const after = await trainer.logProbs(rows, 'policy', SCORING);
    const states = await trainer.hiddenStates.after(rows.map(({ tokens }) => tokens));
    results.push({ ...before, after: after.logProbs, states: states.map((state) => [...state]), norm });
  }
  const [own, torch] = results;
  const keys = ['logProbs', 'entropies', 'plainLogProbs', 'after', 'states'];
  const gaps = Object.fromEntries(keys.map((key) => [key, largestGap(own[key], torch[key])]));
  const moved = largestGap(own.logProbs, own.after);
  console.log({ ...gaps, moved, norms: [own.norm, torch.norm] });
  for (const key of keys) expect(gaps[key], key).toBeLessThan(1e-3);
  expect(torch.norm / own.norm).toBeCloseTo(1, 3);
  expect(moved).toBeGreaterThan(0.1);
});
