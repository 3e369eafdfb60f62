// RoPE as graph nodes.
import * as tf from '@tensorflow/tfjs-core';
import type { DecoderConfig } from '../config.js';
import type { Symbolic } from '../graph/graph.js';
import { gather } from '../graph/nodes.js';
import { add, mul, reshape, sub } from '../ops.js';
import { ropeTable } from './rope.js';

/** The cosines and sines that `Rotation` takes, each [tokens, 1, headSize]. A sine is negative in a head's first half. */
export function angles(config: DecoderConfig, positions: readonly number[]): tf.Tensor[] {
  const { headSize } = config;
  const pairs = headSize / 2;
  const { cos, sin } = ropeTable(config, positions);
  return [cos, sin].map((table) => {
    const values = new Float32Array(positions.length * headSize);
    positions.forEach((position, token) => {
      for (let pair = 0; pair < pairs; pair++) {
        const value = table[position * pairs + pair];
        values[token * headSize + pair] = table === sin ? -value : value;
        values[token * headSize + pairs + pair] = value;
      }
    });
    return tf.tensor(values, [positions.length, 1, headSize]);
  });
}

export class Rotation {
  private constructor(
    private readonly heads: number,
    private readonly headSize: number,
    private readonly cos: Symbolic,
    private readonly sin: Symbolic,
  ) {}

  /** The rotation of the queries also scales them by 1 / sqrt(headSize). */
  static of({ heads, kvHeads, headSize }: DecoderConfig, cos: Symbolic, sin: Symbolic): Record<'q' | 'k', Rotation> {
    const scale = headSize ** -0.5;
    return {
      q: new Rotation(heads, headSize, mul(cos, scale), mul(sin, scale)),
      k: new Rotation(kvHeads, headSize, cos, sin),
    };
  }

  /** [tokens, heads x headSize] -> [tokens, heads, headSize] */
  forward(x: Symbolic): Symbolic {
    return add(...this.terms(x));
  }

  backward(dOutput: Symbolic): Symbolic {
    return reshape(sub(...this.terms(dOutput)), [-1, this.heads * this.headSize]);
  }

  private terms(x: Symbolic): [Symbolic, Symbolic] {
    const byHead = [-1, this.heads, this.headSize];
    const halvesSwapped = gather(reshape(x, [-1, 2, this.headSize / 2]), [1, 0], 1);
    return [mul(reshape(x, byHead), this.cos), mul(reshape(halvesSwapped, byHead), this.sin)];
  }
}
