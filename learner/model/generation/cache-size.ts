import type { AttentionPlace } from '../decoder/attention/choose.js';
import type { DecoderConfig } from '../decoder/config.js';
import type { Precision } from '../decoder/precision.js';
import { keyRowFloats } from '../decoder/simd/lanes.js';

const DEFAULT_GIGABYTES = 1;
/** A toy's tokens are so small that the tree which finds them would outweigh them, and slow every pass. */
const MOST_TOKENS = 2 ** 17;

export const cacheBytesOf = ({ cacheGigabytes = DEFAULT_GIGABYTES }: { cacheGigabytes?: number } = {}): number =>
  1e9 * cacheGigabytes;

/** How many tokens a prefix cache of `bytes` holds, and what each of them takes. */
export function cacheSize(
  config: DecoderConfig,
  precision: Precision,
  attention: AttentionPlace,
  bytes: number,
): { tokens: number; tokenBytes: number } {
  const { layers, kvHeads, headSize } = config;
  // The host's cache grows by doubling, and the device's is copied a layer at a time.
  const keyBytes =
    attention === 'host'
      ? 2 * layers * keyRowFloats(config) * 4
      : (layers + 1) * kvHeads * headSize * (precision === 'bfloat16' ? 2 : 4);
  return { tokens: Math.min(MOST_TOKENS, Math.floor(bytes / (2 * keyBytes))), tokenBytes: 2 * keyBytes };
}
