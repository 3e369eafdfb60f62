import type { DecoderConfig } from '../config.js';
import type { Precision } from '../precision.js';
import { activeDevice, type Device } from '../tensors.js';

/** `host` is verk's own WebAssembly kernels, which follow a tree's links. `device` is the native backend's products. */
export type AttentionPlace = 'host' | 'device';

/** A model this small has many short sequences, over which following links beats masked products. */
const TINY = { width: 128, vocabularySize: 1024 };

export function defaultAttention(
  { width, vocabularySize }: DecoderConfig,
  precision: Precision,
  device: Device = activeDevice(),
): AttentionPlace {
  const isTiny = width <= TINY.width && vocabularySize <= TINY.vocabularySize && precision === 'float32';
  return device === 'wasm' || (device === 'cpu' && isTiny) ? 'host' : 'device';
}
