// Decides what a config leaves to the machine. The result is recorded, since a resume is exact only with the same.
import { freemem } from 'node:os';
import { VerkError } from '../../../shared/errors.js';
import type { Note } from '../../base/note.js';
import { hostBytes } from '../../model/backend/machine.js';
import type { Config } from '../../runs/config/config.js';
import type { Device, ModelSize, OpenSpec } from './calls.js';

/** Of the memory that the weights leave, what a batch may take. The rest is for all that the sums below leave out. */
const BATCH_SHARE = 0.4;
/** Tools make prompts long. */
const PROMPT_TOKENS = 1024;
/** Activations of one token in one layer, in multiples of the model's width. */
const LAYER_ACTIVATIONS = 60;
/** A larger pass would spend more on its attention, which is over all of its tokens, than it saves. */
const MOST_PASS_TOKENS = { cuda: 4096, mps: 2048, cpu: 1024 };
const MOST_SAMPLES = { cuda: 128, mps: 64, cpu: 64 };

export function precisionOn(device: Device, asked: Config['precision'] = 'auto'): OpenSpec['precision'] {
  if (asked !== 'auto') return asked;
  return device.has_bfloat16 ? 'bfloat16' : 'float32';
}

const gigabytes = (bytes: number): string => `${(bytes / 1e9).toFixed(1)} GB`;

/** The largest power of two that `count` allows, within the bounds. */
const roundedDown = (count: number, least: number, most: number): number =>
  Math.min(most, 2 ** Math.floor(Math.log2(Math.max(least, count))));

function fitBatches(config: Config, size: ModelSize, device: Device, values: number): Config {
  const { sampler, update, sampling, maxAttempts } = config;
  const cached = size.cached * (PROMPT_TOKENS + maxAttempts * sampling.maxTokens);
  const layers = update.recompute ? size.layers / LAYER_ACTIVATIONS + 2 : size.layers;
  const tokens = values / (layers * LAYER_ACTIVATIONS * size.width);
  return {
    ...config,
    fitBatches: undefined,
    sampler: { ...sampler, batchSamples: roundedDown(values / cached, 1, MOST_SAMPLES[device.type]) },
    update: { ...update, microBatchTokens: roundedDown(tokens, 128, MOST_PASS_TOKENS[device.type]) },
  };
}

/** Refuses a run whose weights and optimiser alone cannot fit, before any weight is read. */
export function fitToDevice(asked: Config, size: ModelSize, device: Device, note: Note): Config {
  const precision = precisionOn(device, asked.precision);
  const valueBytes = precision === 'bfloat16' ? 2 : 4;
  // A trained weight also has a gradient, two moments and a reference, and in bfloat16 a copy in float32.
  const held = size.parameters * valueBytes + size.trained * (precision === 'bfloat16' ? 18 : 16);
  const limit = device.free_bytes ?? hostBytes();
  const summary = `the weights and the optimiser take ${gigabytes(held)} of ${gigabytes(limit)}`;
  if (held > limit && asked.model.checkMemory) {
    const advice = [
      ...(asked.lora.rank === 0 ? ['--set lora.rank=16'] : []),
      ...(precision === 'float32' ? ['--set precision=bfloat16'] : []),
      'a smaller model',
    ];
    throw new VerkError(
      'out_of_memory',
      `${summary}. Try ${advice.join(', or ')}. --set model.checkMemory=false starts it all the same`,
    );
  }
  const spare = (device.free_bytes ?? Math.min(freemem(), limit)) - held;
  const settled = { ...asked, precision };
  const config = asked.fitBatches ? fitBatches(settled, size, device, (BATCH_SHARE * spare) / valueBytes) : settled;
  const samples = config.sampler.engine === 'builtin' ? `${config.sampler.batchSamples} samples and ` : '';
  note(`Memory: ${summary}.`);
  note(`In ${precision}, with batches of ${samples}${config.update.microBatchTokens} tokens.`);
  return config;
}
