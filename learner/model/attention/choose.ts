import * as tf from '@tensorflow/tfjs-core';
import type { DecoderConfig } from '../config.js';
import { keyRowFloats } from '../simd/lanes.js';
import { isWasm } from '../tensors.js';
import type { AttentionKernels } from './attention.js';
import { hostKernels } from './host.js';
import { tensorKernels } from './tensor.js';

/** Up to this width, even the trip to and from a GPU costs less than masked products over a large tree. */
const TINY_WIDTH = 128;
/** The host's KV cache lives in 4 GB of WebAssembly memory, which has to hold a few times 10,000 tokens. */
const MAX_CACHED_BYTES_A_TOKEN = 2 ** 16;

/** `cpu` and `gpu` are the native backend's. */
export type Device = 'wasm' | 'cpu' | 'gpu';

export function prefersHostAttention(config: DecoderConfig, device: Device): boolean {
  if (device === 'wasm' || config.width <= TINY_WIDTH) return true;
  return device === 'cpu' && 8 * config.layers * keyRowFloats(config) <= MAX_CACHED_BYTES_A_TOKEN;
}

export function defaultKernels(config: DecoderConfig): AttentionKernels {
  const { isUsingGpuDevice } = tf.backend() as { isUsingGpuDevice?: boolean };
  return prefersHostAttention(config, isWasm() ? 'wasm' : isUsingGpuDevice ? 'gpu' : 'cpu')
    ? hostKernels
    : tensorKernels;
}
