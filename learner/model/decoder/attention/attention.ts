import type { Traced, Value } from '../ops.js';

/** Before RoPE. q is [tokens, heads x headSize]; k and v are [tokens, kvHeads x headSize]. */
export interface Qkv<V = Value> {
  q: V;
  k: V;
  v: V;
}

/** RoPE and causal attention for one layer. The output is shaped like q. */
export type Attend = (layer: number, qkv: Qkv) => Traced<Qkv>;

export function forwardOnly(output: Value): Traced<Qkv> {
  return {
    output,
    backward() {
      throw new Error('cached attention has no backward pass');
    },
  };
}
