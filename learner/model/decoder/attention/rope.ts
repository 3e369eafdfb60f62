import type { DecoderConfig } from '../config.js';

/** RoPE turns the pair (i, i + headSize / 2) of each head by an angle that grows with position. */
export interface RopeTable {
  /** [positions, headSize / 2] */
  cos: Float32Array;
  sin: Float32Array;
}

function frequency({ ropeTheta, headSize, ropeScaling }: DecoderConfig, pair: number): number {
  const plain = ropeTheta ** ((-2 * pair) / headSize);
  if (!ropeScaling) return plain;
  // Llama 3 slows the pairs that turn less than a few times over the original context, with a ramp in between.
  const { factor, lowFrequencyFactor, highFrequencyFactor, originalPositions } = ropeScaling;
  const turns = (originalPositions * plain) / (2 * Math.PI);
  const kept = Math.min(1, Math.max(0, (turns - lowFrequencyFactor) / (highFrequencyFactor - lowFrequencyFactor)));
  return plain * (kept + (1 - kept) / factor);
}

const tables = new WeakMap<DecoderConfig, RopeTable>();

/** A table that covers all of `positions`. */
export function ropeTable(config: DecoderConfig, positions: readonly number[]): RopeTable {
  const pairs = config.headSize / 2;
  const needed = positions.reduce((most, position) => Math.max(most, position + 1), 0) * pairs;
  let table = tables.get(config);
  if (!table || table.cos.length < needed) {
    const angle = (index: number): number => Math.floor(index / pairs) * frequency(config, index % pairs);
    const angles = Float64Array.from({ length: 2 * needed }, (_, index) => angle(index));
    table = { cos: Float32Array.from(angles, Math.cos), sin: Float32Array.from(angles, Math.sin) };
    tables.set(config, table);
  }
  return table;
}
