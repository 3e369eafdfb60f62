// Attention by our own WebAssembly kernels, on values read back from the backend.
import type { DecoderConfig } from '../config.js';
import { type PrefixTree, ROOT } from '../../../base/prefix-tree.js';
import { allocateZeros, copyFloats, keyRowFloats, LanePass, release, rowsOf } from '../simd/lanes.js';
import type { Matrix } from '../tensors.js';
import { type Attend, forwardOnly, type Qkv } from './attention.js';
import { RecentTree, TRIMMED_SHARE } from './recent-tree.js';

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

/** Sampled tokens join the contexts' tree as nodes, so forking a branch copies nothing. */
export class HostCache {
  private readonly recent = new RecentTree();
  /** The keys and then the values of each layer, with room for `capacity` nodes. */
  private pools: number[] = [];
  private capacity = 0;
  /** The nodes from this one on have been added, but not yet run. */
  private filled = 0;

  /** Beside the samples under way, it holds at most `limit` tokens. */
  constructor(
    private readonly config: DecoderConfig,
    private readonly limit: number,
  ) {}

  /** The nodes of the longest prefix of `tokens` that is held. */
  find(tokens: readonly number[]): number[] {
    return this.recent.find(tokens);
  }

  /** Adds a token to the next pass, and gives the node to go on from. That is the older one if there are now two. */
  add(parent: number, token: number): number {
    // With no limit nothing is looked for later, and a sample reads only what it has computed itself.
    const older = this.limit > 0 ? this.recent.tree.child(parent, token) : undefined;
    const node = this.recent.append(parent, token);
    return older ?? node;
  }

  /** The tokens added since the last pass, and their attention. */
  nextPass(): { tokens: number[]; attend: Attend } {
    const { config, filled } = this;
    const { tree } = this.recent;
    if (tree.size > this.capacity) this.rebuild(2 * tree.size);
    this.filled = tree.size;
    const rows = rowsOf(config, tree.parents, filled, tree.positions.slice(filled));
    const offset = 4 * filled * keyRowFloats(config);
    const attend: HostAttend = (layer, { q, k, v }) =>
      LanePass.run(config, rows, (pass) => {
        const [keys, values] = this.pools.slice(2 * layer);
        pass.enter(k, 'rotated', keys + offset);
        pass.enter(v, 'plain', values + offset);
        const output = pass.blank(q);
        pass.forward(pass.enter(q, 'rotated'), keys, values, output);
        return forwardOnly(pass.leave(output, q, 'plain'));
      });
    return { tokens: tree.tokens.slice(filled), attend: attend as Attend };
  }

  /** Between passes: if it is over its limit, drops what was used longest ago. The branches' nodes stay, renumbered. */
  makeRoom(branches: readonly { node: number }[]): void {
    if (this.filled <= this.limit) return;
    const pinned = branches.map(({ node }) => node);
    const kept = this.recent.trim(TRIMMED_SHARE * this.limit, pinned);
    const renamed = new Map(kept.map((node, index) => [node, index]));
    for (const branch of branches) branch.node = renamed.get(branch.node) ?? ROOT;
    this.filled = kept.length;
    this.rebuild(2 * kept.length, kept);
  }

  dispose(): void {
    this.pools.splice(0).forEach(release);
  }

  /** Copies the nodes `kept`, or else all that have been run, to new pools. */
  private rebuild(capacity: number, kept?: readonly number[]): void {
    const rowFloats = keyRowFloats(this.config);
    for (let index = 0; index < 2 * this.config.layers; index++) {
      const pool = allocateZeros(capacity * rowFloats);
      const old = this.pools.at(index);
      if (old !== undefined) {
        if (kept)
          kept.forEach((node, at) => copyFloats(old + 4 * node * rowFloats, pool + 4 * at * rowFloats, rowFloats));
        else copyFloats(old, pool, this.filled * rowFloats);
        release(old);
      }
      this.pools[index] = pool;
    }
    this.capacity = capacity;
  }
}
