import { describe, expect, test } from 'vitest';
import { PROJECTIONS } from '../../learner/model/decoder/config.js';
import { Decoder } from '../../learner/model/decoder/decoder.js';
import type { Adapter } from '../../learner/model/decoder/lora.js';
import type { Parameter, Parameters } from '../../learner/model/decoder/parameter.js';
import { valuesOf } from '../../learner/model/decoder/tensors.js';
import { writeAdapter } from '../../learner/model/pretrained/adapter-folder.js';
import { loadChatCodec } from '../../learner/model/pretrained/chat-codec.js';
import { TextTokenizer } from '../../learner/model/pretrained/tokenizer.js';
import { trainerOf, withContexts } from '../support/trainer.js';
import { type TrainingRow, trainingRows } from '../../learner/algorithm/rows.js';
import { accumulateGradient, prepareMiniBatch, Totals, update } from '../../learner/algorithm/update.js';
import { computeAdvantages } from '../../shared/estimators/advantages.js';
import type { RolloutGroup } from '../../shared/schemas/rollouts.js';
import { modelFolder, type ModelName, newPath } from './cases.js';
import { openDecoder, pathsFor, perturb, readFile, usedAdapter, worstRelativeError } from './compare.js';
import { python } from './python.js';

const LORA = { rank: 4, alpha: 6, targets: [...PROJECTIONS] };
const NOISE = 0.05;
const settings = {
  temperature: 0.7,
  clip: 0.2,
  klCoefficient: 0.1,
  epochs: 2,
  miniBatchProblems: 1,
  // Small enough to split a group of byte tokens, so that gradients have to add up over micro-batches.
  microBatchTokens: 128,
  recompute: true,
  learningRate: 1e-3,
  betas: [0.9, 0.95] as const,
  weightDecay: 0.1,
  maxGradientNorm: 0.5,
};

/** A group of K = 2 with every outcome. An attempt is correct if it holds `answer`, and is cut if it lacks a full stop. */
function groupRows(folder: string, question: string, answer: string): TrainingRow[] {
  const [codec, tokenizer] = [loadChatCodec(folder), new TextTokenizer(folder)];
  const [end] = codec.stopping(undefined).stopTokens;
  const texts = [[`It is ${answer}.`], ['It is 9.', `No, ${answer}.`], ['It is not', 'I say 1.'], ['0.', 'Or 8']];
  const trajectories = texts.map((attempts) => ({
    attempts: attempts.map((text, k) => ({
      tokens: [...tokenizer.encode(text), ...(text.endsWith('.') ? [end] : [])],
      correct: text.includes(answer),
      feedback: k + 1 < attempts.length ? { messages: [{ role: 'user', content: 'Wrong.' }] } : undefined,
    })),
  }));
  const verdicts = trajectories.map(({ attempts }) => attempts.map(({ correct }) => (correct ? 1 : 0)));
  const { advantages } = computeAdvantages([verdicts], { estimator: 'cal', maxAttempts: 2 });
  const group = { prompt: { messages: [{ role: 'user', content: question }] }, trajectories };
  return trainingRows(withContexts(codec, group as RolloutGroup), advantages[0]);
}

function saved(adapter: Adapter): string {
  const folder = newPath('adapter');
  writeAdapter(folder, adapter);
  return folder;
}

function mapValues(
  parameters: Parameters,
  pick: (one: Parameter, name: string) => Float32Array,
): Record<string, Float32Array> {
  return Object.fromEntries([...parameters].map(([name, parameter]) => [name, pick(parameter, name)]));
}

describe.each<ModelName>(['qwen3', 'qwen2', 'llama', 'smollm2'])('%s against PEFT', (model) => {
  // SmolLM2's backward pass would take half a minute on wasm.
  const paths = pathsFor(model).filter(({ backend }) => model !== 'smollm2' || backend === 'native');
  const out = newPath('gradient');
  let expected: { loss: number; kl: number; clipShare: number } | undefined;

  test.for(paths)('loss and LoRA gradients on $backend, $attention attention', async (path, { annotate }) => {
    const folder = await modelFolder(model);
    const rows = groupRows(folder, 'What is 3 + 4?', '7');
    const reference = await openDecoder(folder, path);
    const adapter = usedAdapter(reference.config, LORA, NOISE);
    const policy = new Decoder(reference.config, reference.weights, adapter, reference.attention);
    const old = saved(adapter);
    const trainer = trainerOf(policy, reference);
    const miniBatch = await prepareMiniBatch(trainer, rows, settings, 'later');
    // The policy moves on from the one that sampled, so that ratios leave 1.
    perturb(adapter.weights, NOISE / 2, 1);
    const totals = new Totals();
    await accumulateGradient(trainer, miniBatch, settings, totals);

    expected ??= await python('gradient', { folder, adapter: saved(adapter), old_adapter: old, rows, settings, out });
    expect(expected.clipShare).toBeGreaterThan(0.05);
    expect(expected.clipShare).toBeLessThan(0.6);
    expect(expected.kl).toBeGreaterThan(0.01);
    const lossGap = Math.abs(totals.loss / totals.tokens - expected.loss);
    const gradients = mapValues(adapter.weights, ({ gradient }) =>
      gradient ? valuesOf(gradient) : new Float32Array(),
    );
    const error = worstRelativeError(gradients, readFile(out));
    await annotate(`loss gap ${lossGap.toExponential(1)}, gradient error ${error.toExponential(1)}`);
    expect(totals.clipped / totals.tokens).toBeCloseTo(expected.clipShare, 6);
    expect(totals.kl / totals.tokens).toBeCloseTo(expected.kl, 4);
    expect(lossGap).toBeLessThan(1e-4);
    expect(error).toBeLessThan(1e-3);
  });
});

describe.each<[ModelName, 'an adapter' | 'every weight']>([
  ['qwen2', 'an adapter'],
  ['qwen3', 'every weight'],
  ['llama', 'every weight'],
])("%s, training %s, against torch's AdamW", (model, learned) => {
  const out = newPath('moves');
  let expectedNorm: number | undefined;

  test.for(pathsFor(model))('four steps on $backend, $attention attention', async (path, { annotate }) => {
    const folder = await modelFolder(model);
    const batches = [groupRows(folder, 'What is 3 + 4?', '7'), groupRows(folder, 'Halve 12.', '6')];
    const [base, reference] = [await openDecoder(folder, path), await openDecoder(folder, path)];
    const adapter = learned === 'an adapter' ? usedAdapter(base.config, LORA, NOISE) : undefined;
    const policy = new Decoder(base.config, base.weights, adapter, base.attention);
    expectedNorm ??= await python('train', {
      folder,
      adapter: adapter ? saved(adapter) : null,
      batches,
      settings,
      out,
    });
    expect(expectedNorm).toBeGreaterThan(settings.maxGradientNorm);

    const start = mapValues(policy.learned, ({ value }) => valuesOf(value).slice());
    const { gradientNorm } = await update(trainerOf(policy, reference), batches, { ...settings, recompute: false });
    const moves = mapValues(policy.learned, ({ value }, name) =>
      valuesOf(value).map((now, at) => now - start[name][at]),
    );
    const error = worstRelativeError(moves, readFile(out));
    await annotate(`error of the weights' moves ${error.toExponential(1)}`);
    expect(gradientNorm / expectedNorm).toBeCloseTo(1, 3);
    expect(error).toBeLessThan(5e-3);
  });
});
