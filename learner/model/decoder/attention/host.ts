// Attention by our own WebAssembly kernels, on values read back from the backend.
import type { DecoderConfig } from '../config.js';
import type { PrefixTree } from '../../../base/prefix-tree.js';
import { allocateZeros, copyFloats, keyRowFloats, LanePass, release, rowsOf } from '../simd/lanes.js';
import type { Matrix } from '../tensors.js';
import { type Attend, forwardOnly, type Qkv } from './attention.js';

type HostAttend = (layer: number, qkv: Qkv<Matrix>) => ReturnType<Attend>;

/** For a forward and backward pass over a whole tree. */
export function hostAttention(config: DecoderConfig, tree: PrefixTree): Attend {
  const rows = rowsOf(config, tree.parents, 0, tree.positions);
  const attend: HostAttend = (_layer, { q, k, v }) => ({
    output: LanePass.run(config, rows, (pass) => {
      const output = pass.blank(q);
      pass.forward(pass.enter(q, 'rotated'), pass.enter(k, 'rotated'), pass.enter(v, 'plain'), output);
      return pass.leave(output, q, 'plain');
    }),
    backward: (dOutput: Matrix) =>
      LanePass.run(config, rows, (pass) => {
        const [dq, dk, dv] = [q, k, v].map((like) => pass.blank(like));
        const inputs = [pass.enter(q, 'rotated'), pass.enter(k, 'rotated'), pass.enter(v, 'plain')];
        pass.backward(inputs, pass.enter(dOutput, 'plain'), [dq, dk, dv]);
        return { q: pass.leave(dq, q, 'rotated'), k: pass.leave(dk, k, 'rotated'), v: pass.leave(dv, v, 'plain') };
      }),
  });
  return attend as Attend;
}

/** Sampled tokens join the context tree as nodes, so forking a branch copies nothing. */
export class HostCache {
  /** The keys and then the values of each layer, with room for `capacity` nodes. */
  private pools: number[] = [];
  private capacity = 0;
  /** The node of branch 0; the others follow it. */
  private firstBranch = 0;

  constructor(
    private readonly config: DecoderConfig,
    private readonly tree: PrefixTree,
  ) {}

  /** For the nodes `from` to `to` - 1 of the context tree. Call it for consecutive ranges until the tree is covered. */
  prefill(from: number, to: number): Attend {
    const { config, tree } = this;
    if (to > this.capacity) this.grow(from, 2 * tree.size);
    const rows = rowsOf(config, tree.parents, from, tree.positions.slice(from, to));
    const offset = 4 * from * keyRowFloats(config);
    const attend: HostAttend = (layer, { q, k, v }) =>
      LanePass.run(config, rows, (pass) => {
        const [keys, values] = this.pools.slice(2 * layer);
        pass.enter(k, 'rotated', keys + offset);
        pass.enter(v, 'plain', values + offset);
        const output = pass.blank(q);
        pass.forward(pass.enter(q, 'rotated'), keys, values, output);
        return forwardOnly(pass.leave(output, q, 'plain'));
      });
    return attend as Attend;
  }

  /**
   * For one new token on each branch. `sources[i]` is what branch i continues: a node of the context tree in the
   * first call, and a branch of the call before in later ones. Branches may fork, and end by not being named.
   */
  extend(sources: readonly number[]): Attend {
    const from = this.tree.size;
    // Attention reads a node's place in the tree, not its token.
    for (const source of sources) this.tree.append(this.firstBranch + source, 0);
    this.firstBranch = from;
    return this.prefill(from, this.tree.size);
  }

  dispose(): void {
    this.pools.splice(0).forEach(release);
  }

  private grow(filled: number, capacity: number): void {
    const rowFloats = keyRowFloats(this.config);
    for (let index = 0; index < 2 * this.config.layers; index++) {
      const pool = allocateZeros(capacity * rowFloats);
      if (index < this.pools.length) {
        copyFloats(this.pools[index], pool, filled * rowFloats);
        release(this.pools[index]);
      }
      this.pools[index] = pool;
    }
    this.capacity = capacity;
  }
}
