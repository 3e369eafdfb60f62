// What the slots have computed, kept on the device for later samples. Each distinct prefix is held once.
import * as tf from '@tensorflow/tfjs-core';
import { range } from '../../../../shared/arrays.js';
import { ROOT } from '../../../base/prefix-tree.js';
import type { DecoderConfig } from '../config.js';
import { indices } from '../tensors.js';
import { KvTensors } from './kv-tensors.js';
import { RecentTree, TRIMMED_SHARE } from './recent-tree.js';
import type { SlotCache, SlotContext } from './slot-cache.js';

const GROWTH = 1.5;

/** Each tensor is [capacity x kvHeads, headSize], in the order of the tree's nodes. */
export class PrefixStore extends KvTensors {
  private readonly recent = new RecentTree();
  private capacity = 0;

  /** It never has room for more than `limit` tokens. */
  constructor(
    config: DecoderConfig,
    private readonly limit: number,
  ) {
    super(config);
  }

  /** How many of the first tokens are held. */
  lengthHeld(tokens: readonly number[]): number {
    return this.recent.find(tokens).length;
  }

  /** Copies into each slot what it lacks of its context and the store has, and raises its `held` to match. */
  restore(cache: SlotCache, contexts: readonly SlotContext[]): void {
    const from: number[] = [];
    const to: number[] = [];
    for (const context of contexts) {
      const nodes = this.recent.find(context.tokens);
      for (; context.held < nodes.length; context.held++) {
        from.push(...this.cellsOf(nodes[context.held]));
        to.push(...cache.cellsOf(context.slot, context.held));
      }
    }
    cache.copyCells(this, from, to);
  }

  /** Takes in the tokens at the start of each slot. If they do not fit, those that were used longest ago go. */
  save(cache: SlotCache, sequences: readonly Omit<SlotContext, 'held'>[]): void {
    const { recent, limit } = this;
    const before = recent.tree.size;
    const sources: number[][] = [];
    for (const { slot, tokens } of sequences) {
      const nodes = recent.find(tokens);
      for (let position = nodes.length; position < Math.min(tokens.length, TRIMMED_SHARE * limit); position++) {
        nodes.push(recent.append(nodes.at(-1) ?? ROOT, tokens[position]));
        sources.push(cache.cellsOf(slot, position));
      }
    }
    let added = range(sources.length).map((index) => before + index);
    if (recent.tree.size > this.capacity) {
      const kept = recent.tree.size > limit ? recent.trim(TRIMMED_SHARE * limit) : range(recent.tree.size);
      added = kept.filter((node) => node >= before);
      this.rebuild(cache, kept.slice(0, kept.length - added.length), Math.min(limit, Math.ceil(GROWTH * kept.length)));
    }
    const first = recent.tree.size - added.length;
    this.copyCells(
      cache,
      added.flatMap((node) => sources[node - before]),
      added.flatMap((_, index) => this.cellsOf(first + index)),
    );
  }

  /** Copies the nodes `kept` to the start of new tensors, a layer at a time. The rest is filler, which is never read. */
  private rebuild(filler: KvTensors, kept: readonly number[], capacity: number): void {
    const source = kept.length > 0 ? this : filler;
    this.capacity = capacity;
    tf.tidy(() => {
      const cells = indices(range(capacity).flatMap((node) => this.cellsOf(kept[node] ?? 0)));
      for (const layer of range(this.config.layers)) this.replace(2 * layer, source.cellsIn(layer, cells));
    });
  }

  private cellsOf(node: number): number[] {
    const { kvHeads } = this.config;
    return range(kvHeads).map((head) => node * kvHeads + head);
  }
}
