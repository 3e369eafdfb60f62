// What `verk doctor` runs: a few tokens and one LoRA step of a tiny model, by the code that a language model takes.
import { range } from '../../../shared/arrays.js';
import { activateBackend } from '../../model/backend/index.js';
import { type DecoderConfig, PROJECTIONS, scratchConfig } from '../../model/decoder/config.js';
import { Decoder } from '../../model/decoder/decoder.js';
import { randomWeights } from '../../model/decoder/initialise.js';
import { scoreSequences } from '../../model/decoder/log-probs.js';
import { newAdapter } from '../../model/decoder/lora.js';
import { Parameter } from '../../model/decoder/parameter.js';
import { converted, type Precision, precisionOn } from '../../model/decoder/precision.js';
import { DecoderEngine } from '../../model/generation/decoder-engine.js';
import type { ScoredSequence } from '../../model/scores.js';
import { AdamW } from './adamw.js';

const MODEL: DecoderConfig = { ...scratchConfig(2048, { width: 64, layers: 4, heads: 4 }), kvHeads: 2, qkNorm: true };
const SAMPLES = 8;
const CONTEXT = 16;
const TOKENS = 32;
const OPTIMISER = { learningRate: 1e-3, betas: [0.9, 0.95], weightDecay: 0, maxGradientNorm: 1 } as const;
/** A GPU multiplies float32 with 10 bits of precision, and bfloat16 has 8. */
const TOLERANCE = { float32: 0.01, bfloat16: 0.05 };

export interface SmokeTestResult {
  precision: Precision;
  /** From the wasm backend's: the largest of any log-prob, sampled or after the step, and of the gradient's norm as a share. */
  difference: number;
  agrees: boolean;
  tokenMilliseconds: number;
  updateMilliseconds: number;
}

export function tinyModel(precision: Precision, config = MODEL): Decoder {
  const weights = [...randomWeights(config, 0)].map(([name, weight]) => {
    if (precision === 'float32' || weight.value.rank === 1) return [name, weight] as const;
    const narrow = new Parameter(converted(weight.value, precision));
    weight.dispose();
    return [name, narrow] as const;
  });
  return new Decoder(config, new Map(weights), newAdapter(config, { rank: 4, alpha: 8, targets: [...PROJECTIONS] }, 0));
}

/** The gradient's norm, and the log-probs before and after. */
function update(decoder: Decoder, sequences: ScoredSequence[]): { norm: number; before: number[]; after: number[] } {
  const optimiser = new AdamW(decoder.learned);
  const before = scoreSequences(decoder, sequences, { temperature: 1, recompute: true, gradient: () => -1 }).logProbs;
  const norm = optimiser.step(OPTIMISER);
  optimiser.dispose();
  return { norm, before: before.flat(), after: scoreSequences(decoder, sequences, { temperature: 1 }).logProbs.flat() };
}

async function timed<T>(work: () => T | Promise<T>): Promise<[T, number]> {
  const started = performance.now();
  return [await work(), performance.now() - started];
}

export async function smokeTest(): Promise<SmokeTestResult> {
  const precision = precisionOn(await activateBackend('native'), 'auto');
  const decoder = tinyModel(precision);
  const requests = range(SAMPLES).map((seed) => ({
    context: range(CONTEXT).map((at) => at * (seed + 1)),
    seed,
    stopTokens: [],
    maxTokens: TOKENS,
  }));
  const policy = new DecoderEngine(decoder, { batchSamples: SAMPLES, batchTokens: 4096 });
  const sample = (): ReturnType<typeof policy.sample> =>
    policy.sample(requests, { temperature: 1, topK: 20, topP: 0.95 });
  // Each is timed the second time, when its functions have been made.
  await sample();
  const [samples, sampling] = await timed(sample);
  const sequences = samples.map(({ tokens }, row) => ({
    tokens: [...requests[row].context, ...tokens],
    scored: tokens.map((_, at) => CONTEXT + at),
  }));
  const ours = update(decoder, sequences);
  const [, updateMilliseconds] = await timed(() => update(decoder, sequences));
  decoder.dispose();

  await activateBackend('wasm');
  const reference = tinyModel('float32');
  const expected = update(reference, sequences);
  reference.dispose();
  const sampled = samples.flatMap(({ logProbs = [] }) => logProbs);
  const difference = Math.max(
    Math.abs(ours.norm / expected.norm - 1),
    ...expected.before.map((logProb, at) => Math.abs(logProb - sampled[at])),
    ...expected.after.map((logProb, at) => Math.abs(logProb - ours.after[at])),
  );
  const agrees = difference < TOLERANCE[precision];
  return { precision, difference, agrees, tokenMilliseconds: sampling / TOKENS, updateMilliseconds };
}
