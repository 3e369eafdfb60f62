// Counts the float32 values that are alive at a run's peak, from the shapes alone. The small factors count the
// intermediate tensors of the code in model/; bench/memory compares the total with a measured peak.
import { sum } from '../../shared/statistics.js';
import { type Config, evalAttempts, warmStartSteps } from '../config/resolve.js';
import { type DecoderConfig, EMBEDDING, weightShapes } from '../model/config.js';
import { keyRowFloats } from '../model/simd/lanes.js';
import { type Device, prefersHostAttention } from '../model/attention/choose.js';
import { LOGIT_CHUNK } from '../model/log-probs.js';
import { adapterShapes } from '../model/lora.js';
import { PREFILL_CHUNK } from '../policy/decoder-policy.js';

const FLOAT_BYTES = 4;
/** Allowances, since no prompt has been tokenised yet. */
const PROMPT_TOKENS = 256;
const FEEDBACK_TOKENS = 64;

export type MemoryPart =
  | 'weights'
  | 'wasm copies'
  | 'reference'
  | 'adapter'
  | 'gradients and optimiser'
  | 'activations'
  | 'attention scores'
  | 'logits'
  | 'KV cache'
  | 'runtime';

/** In bytes. */
export type MemoryParts = Partial<Record<MemoryPart, number>>;

export const totalOf = (parts: MemoryParts): number => sum(Object.values(parts));

export interface MemoryEstimate {
  /** Held for the whole run. */
  resident: MemoryParts;
  /** On top of that. The phases take turns, so only the largest counts. */
  phases: Record<'sampling' | 'update' | 'optimiser', MemoryParts>;
}

const sizesOf = (shapes: Iterable<number[]>): number[] =>
  Array.from(shapes, (shape) => shape.reduce((size, side) => size * side, 1));

const inBytes = (floats: MemoryParts): MemoryParts =>
  Object.fromEntries(Object.entries(floats).map(([part, count]) => [part, count * FLOAT_BYTES]));

function longestTrajectory(model: DecoderConfig, config: Config): number {
  const attempts = Math.max(config.maxAttempts, evalAttempts(config));
  const feedback = FEEDBACK_TOKENS + (config.prompts.restate ? PROMPT_TOKENS : 0);
  const tokens = PROMPT_TOKENS + attempts * config.sampling.maxTokens + (attempts - 1) * feedback;
  return Math.min(tokens, model.maxPositions ?? Infinity);
}

/** What one layer's forward pass makes for each token. Its backward pass makes about as much again. */
function layerFloats({ width, mlpWidth, heads, kvHeads, headSize, qkNorm }: DecoderConfig, lora: boolean): number {
  const [queries, keys] = [heads * headSize, kvHeads * headSize];
  const projections = (lora ? 3 : 1) * (queries + 2 * keys + 2 * width + 2 * mlpWidth);
  return projections + 8 * width + 3 * mlpWidth + (qkNorm ? 9 : 6) * (queries + keys);
}

function updateFloats(model: DecoderConfig, config: Config, hostAttention: boolean): MemoryParts {
  const { microBatchTokens, miniBatchProblems, recompute } = config.update;
  const longest = longestTrajectory(model, config);
  // A trajectory is never split, however small the micro-batch.
  const tokens = Math.max(longest, Math.min(microBatchTokens, miniBatchProblems * config.groupSize * longest));
  const keptLayers = recompute ? 1 : model.layers;
  return {
    activations:
      tokens * ((keptLayers + 1) * layerFloats(model, config.lora.rank > 0) + 2 * model.layers * model.width),
    'attention scores': hostAttention ? 0 : (keptLayers + 3) * model.heads * tokens ** 2,
    logits: 6 * Math.min(LOGIT_CHUNK, tokens * model.vocabularySize),
  };
}

function samplingFloats(model: DecoderConfig, config: Config, hostAttention: boolean): MemoryParts {
  const { sampler, sampling } = config;
  if (sampler.engine !== 'builtin') return {};
  const asked = Math.max(config.problemsPerStep * config.groupSize, config.eval.problems * config.eval.groupSize);
  const samples = Math.min(sampler.batchSamples, asked);
  const context = Math.max(0, longestTrajectory(model, config) - sampling.maxTokens);
  const contextTokens = Math.max(context, Math.min(sampler.batchTokens, samples * context));
  const tokens = contextTokens + samples * sampling.maxTokens;
  const prefilled = Math.min(PREFILL_CHUNK, contextTokens);
  // The host's cache grows by doubling, and the backend's copies a layer at a time.
  const cachedFloats = hostAttention
    ? 2 * model.layers * keyRowFloats(model)
    : (model.layers + 2) * model.kvHeads * model.headSize;
  return {
    'KV cache': 2 * cachedFloats * tokens,
    activations: Math.max(prefilled, samples) * layerFloats(model, config.lora.rank > 0),
    'attention scores': hostAttention ? 0 : 3 * model.heads * Math.max(prefilled, samples) * contextTokens,
    logits: 3 * samples * model.vocabularySize,
  };
}

/** The tensors of a run in which every attempt reaches its cap. */
export function estimateMemory(model: DecoderConfig, config: Config, device: Device): MemoryEstimate {
  const full = config.lora.rank === 0;
  const shapes = weightShapes(model);
  const weights = sum(sizesOf(shapes.values()));
  const learnedSizes = sizesOf((full ? shapes : adapterShapes(model, config.lora)).values());
  const learned = sum(learnedSizes);
  const multiplied = weights - (model.tiedEmbeddings ? 0 : sum(sizesOf([shapes.get(EMBEDDING) ?? []])));
  // On wasm a matrix has a transpose, and XNNPACK packs a copy of each. A reference is used in one direction only.
  const wasmCopies = full ? 5 * multiplied : 3 * (multiplied + learned);
  const hostAttention = prefersHostAttention(model, device);
  return {
    resident: inBytes({
      weights,
      'wasm copies': device === 'wasm' ? wasmCopies : 0,
      [full ? 'reference' : 'adapter']: learned,
      ...(!full && warmStartSteps(config) > 0 && { reference: learned }),
      'gradients and optimiser': 3 * learned,
    }),
    phases: {
      sampling: inBytes(samplingFloats(model, config, hostAttention)),
      update: inBytes(updateFloats(model, config, hostAttention)),
      // A step's intermediates for the largest weight, or the stored moments beside the new ones on resuming.
      optimiser: inBytes({ 'gradients and optimiser': Math.max(11 * Math.max(...learnedSizes), learned) }),
    },
  };
}

/** The resident parts plus those of the largest phase. */
export function peakParts({ resident, phases }: MemoryEstimate): MemoryParts {
  const [largest] = Object.values(phases).toSorted((a, b) => totalOf(b) - totalOf(a));
  const parts = { ...resident };
  for (const part of Object.keys(largest) as MemoryPart[]) parts[part] = (parts[part] ?? 0) + (largest[part] ?? 0);
  return parts;
}
