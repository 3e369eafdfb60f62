// Counts the values, as float32s, that are alive at a run's peak, from the shapes alone. The small factors count the
// intermediate tensors of the code in model/; bench/memory compares the total with a measured peak.
import { sum } from '../../../../shared/statistics.js';
import { blockLimits } from '../../../model/decoder/attention/block-plan.js';
import { defaultAttention } from '../../../model/decoder/attention/choose.js';
import { type DecoderConfig, EMBEDDING, weightShapes } from '../../../model/decoder/config.js';
import { logitChunk } from '../../../model/decoder/log-probs.js';
import { adapterShapes, type LoraSettings } from '../../../model/decoder/lora.js';
import { keyRowFloats } from '../../../model/decoder/simd/lanes.js';
import type { Device } from '../../../model/decoder/tensors.js';
import { cacheBytesOf, cacheSize } from '../../../model/generation/cache-size.js';
import { PREFILL_TOKENS } from '../../../model/generation/slot-prefill.js';
import { CONTEXT_COPIES, SLACK } from '../../../model/generation/slot-sampler.js';
import { PREFILL_CHUNK } from '../../../model/generation/tree-sampler.js';
import { type Config, evalAttempts, tasksOf, warmStartSteps } from '../../../runs/config/config.js';

const FLOAT_BYTES = 4;
/** Allowances, since no prompt has been tokenised yet. */
export const PROMPT_TOKENS = 256;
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
  | 'prefix cache'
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

export function longestTrajectory(model: DecoderConfig, config: Config): number {
  const attempts = Math.min(
    Math.max(config.maxAttempts, evalAttempts(config)),
    config.history === 'last' ? 2 : Infinity,
  );
  const feedback = FEEDBACK_TOKENS + (tasksOf(config).some(({ prompts }) => prompts.restate) ? PROMPT_TOKENS : 0);
  const tokens = PROMPT_TOKENS + attempts * config.sampling.maxTokens + (attempts - 1) * feedback;
  return Math.min(tokens, model.maxPositions ?? Infinity, config.contextTokens ?? Infinity);
}

interface Setting {
  model: DecoderConfig;
  config: Config;
  device: Device;
  onHost: boolean;
  /** The floats that a frozen or cached value takes. */
  narrowing: number;
}

/** What one layer keeps of each token for its backward pass. On wasm that is all it computes. */
function layerFloats({ model, config, device }: Setting): number {
  const { width, mlpWidth, heads, kvHeads, headSize, qkNorm } = model;
  const queries = heads * headSize;
  const keys = kvHeads * headSize;
  if (device !== 'wasm') return 5 * width + 4 * mlpWidth + (qkNorm ? 4 : 3) * (queries + keys);
  const projections = (config.lora.rank > 0 ? 3 : 1) * (queries + 2 * keys + 2 * width + 2 * mlpWidth);
  return projections + 8 * width + 3 * mlpWidth + (qkNorm ? 9 : 6) * (queries + keys);
}

/** One round of blocks: its scores, and the gradients of its keys before they are summed over a group. */
function attentionFloats({ model, device, onHost }: Setting, tokens: number): number {
  const round = Math.max(blockLimits(device).scores, model.heads * tokens * model.headSize);
  return onHost ? 0 : 4 * Math.min(round, model.heads * tokens ** 2);
}

function updateFloats(setting: Setting): MemoryParts {
  const { model, config, device, narrowing } = setting;
  const { microBatchTokens, miniBatchProblems, recompute } = config.update;
  const longest = longestTrajectory(model, config);
  // A trajectory is never split, however small the micro-batch.
  const tokens = Math.max(longest, Math.min(microBatchTokens, miniBatchProblems * config.groupSize * longest));
  const keptLayers = recompute ? 1 : model.layers;
  const head = config.lora.rank === 0 ? model.vocabularySize * model.width : 0;
  return {
    activations: tokens * ((keptLayers + 1) * layerFloats(setting) + (model.layers + 4) * model.width),
    'attention scores': attentionFloats(setting, tokens),
    logits: { wasm: 6, gpu: 4, cpu: 3 }[device] * Math.min(logitChunk(device), tokens * model.vocabularySize),
    // A new term beside the head's gradient; in bfloat16 also that term's and the head's rounded copies.
    'gradients and optimiser': (narrowing < 1 ? 2 : 1) * head,
  };
}

/** The samples of a step or of an evaluation, whichever has more. */
const samplesAsked = ({ problemsPerStep, groupSize, eval: evaluation }: Config): number =>
  Math.max(problemsPerStep * groupSize, evaluation.problems * evaluation.groupSize);

/** Its limit, unless all that is sampled from one version of the weights takes less. */
function prefixCacheFloats({ model, config, onHost, narrowing }: Setting): MemoryParts {
  if (!config.shortcuts || config.sampler.engine !== 'builtin') return {};
  const precision = narrowing < 1 ? 'bfloat16' : 'float32';
  const { tokens, tokenBytes } = cacheSize(model, precision, onHost ? 'host' : 'device', cacheBytesOf(config.sampler));
  // Doubled for an evaluation's fresh samples, and for the room that the cache leaves to grow.
  const sampled = 2 * (1 + (config.redraws ?? 0)) * samplesAsked(config) * longestTrajectory(model, config);
  return { 'prefix cache': (Math.min(tokens, sampled) * tokenBytes) / FLOAT_BYTES };
}

function samplingFloats(setting: Setting): MemoryParts {
  const { model, config, onHost, narrowing } = setting;
  const { sampler, sampling } = config;
  if (sampler.engine !== 'builtin') return {};
  const samples = Math.min(sampler.batchSamples, samplesAsked(config));
  const context = Math.max(0, longestTrajectory(model, config) - sampling.maxTokens);
  const held = sampler.batchTokens * (onHost ? 1 : CONTEXT_COPIES);
  const contextTokens = Math.max(context, Math.min(held, samples * context));
  const tokens = contextTokens + samples * sampling.maxTokens;
  const prefilled = Math.min(onHost ? PREFILL_CHUNK : Math.max(PREFILL_TOKENS, context), contextTokens);
  // The host's cache grows by doubling, and the device's is copied a layer at a time.
  const cachedFloats = onHost
    ? 2 * model.layers * keyRowFloats(model)
    : (model.layers + 2) * model.kvHeads * model.headSize * narrowing * (1 + SLACK / 2);
  return {
    'KV cache': 2 * cachedFloats * tokens,
    ...prefixCacheFloats(setting),
    activations: (onHost ? 1 : 0.5) * Math.max(prefilled, samples) * layerFloats(setting),
    'attention scores': attentionFloats(setting, prefilled),
    logits: 3 * samples * model.vocabularySize,
  };
}

/** The tensors of a run in which every attempt reaches its cap. */
export function estimateMemory(model: DecoderConfig, config: Config, device: Device): MemoryEstimate {
  const isNarrow = config.precision === 'bfloat16' || (config.precision === 'auto' && device === 'gpu');
  const onHost = defaultAttention(model, isNarrow ? 'bfloat16' : 'float32', device) === 'host';
  const narrowing = isNarrow ? 0.5 : 1;
  const setting = { model, config, device, onHost, narrowing };
  const full = config.lora.rank === 0;
  const shapes = weightShapes(model);
  const weights = sum(sizesOf(shapes.values()));
  const learnedSizes = sizesOf((full ? shapes : adapterShapes(model, config.lora as LoraSettings)).values());
  const learned = sum(learnedSizes);
  const multiplied = weights - (model.tiedEmbeddings ? 0 : sum(sizesOf([shapes.get(EMBEDDING) ?? []])));
  // On wasm a matrix has a transpose, and XNNPACK packs a copy of each. A reference is used in one direction only.
  const wasmCopies = full ? 5 * multiplied : 3 * (multiplied + learned);
  const largest = Math.max(...learnedSizes);
  const sampling = samplingFloats(setting);
  // No gradient is alive during sampling, but a rounded copy of the trained weights is.
  if (full && sampling.logits) sampling['gradients and optimiser'] = (isNarrow ? narrowing : 0) * learned - learned;
  return {
    resident: inBytes({
      weights: full ? weights : narrowing * weights,
      'wasm copies': device === 'wasm' ? wasmCopies : 0,
      ...(full ? { reference: narrowing * learned } : { adapter: learned }),
      ...(!full && warmStartSteps(config) > 0 && { reference: learned }),
      'gradients and optimiser': 3 * learned,
    }),
    phases: {
      sampling: inBytes(sampling),
      update: inBytes({ ...updateFloats(setting), ...(config.overlap && prefixCacheFloats(setting)) }),
      // The largest weight's intermediates. It goes last, when the other gradients are gone.
      optimiser: inBytes({
        'gradients and optimiser': Math.max(largest, (device === 'wasm' ? 11 : 5) * largest - (learned - largest)),
      }),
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
