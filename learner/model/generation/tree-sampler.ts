// Decodes with attention and sampling on the host. Sampled tokens join the contexts' tree, so no prefix is run twice.
import * as tf from '@tensorflow/tfjs-core';
import { range } from '../../../shared/arrays.js';
import { yieldEventLoop } from '../../base/yield-event-loop.js';
import type { Attend } from '../decoder/attention/attention.js';
import { HostCache } from '../decoder/attention/host.js';
import type { Decoder } from '../decoder/decoder.js';
import { packByPrefix, PrefixTree } from '../../base/prefix-tree.js';
import { gatherRows, indices, type Matrix, valuesOf } from '../decoder/tensors.js';
import { TokenDistribution } from './distribution.js';
import type { Truncation } from './engine.js';
import { append, type SampledRow, type SamplerLimits } from './sampled-row.js';

export const PREFILL_CHUNK = 512;

/** The unfinished rows that have the same tokens so far. They share one row of every forward pass. */
interface Branch {
  /** What the cache knows this branch by. */
  id: number;
  rows: SampledRow[];
  /** [vocabulary] */
  logits: Float32Array;
}

/** Runs the tokens, and gives the logits after those at the places `wanted`, or after all. */
function logitsOf(decoder: Decoder, tokens: number[], attend: Attend, wanted?: number[]): Float32Array[] {
  const { vocabularySize } = decoder.config;
  // The values are not returned through `tf.tidy`, which would search them one by one for tensors.
  let values: Float32Array = new Float32Array();
  tf.tidy(() => {
    const hidden = decoder.forward(indices(tokens), attend) as Matrix;
    if (wanted?.length !== 0)
      values = valuesOf(decoder.head.project(wanted ? gatherRows(hidden, wanted) : hidden) as Matrix);
  });
  return range(values.length / vocabularySize).map((row) =>
    values.subarray(row * vocabularySize, (row + 1) * vocabularySize),
  );
}

/** Runs the context nodes from `from` on, and starts a branch at each one where a context ends. */
function prefill(
  decoder: Decoder,
  cache: HostCache,
  tokens: number[],
  from: number,
  rowsAt: Map<number, SampledRow[]>,
): Branch[] {
  const ends = [...rowsAt].filter(([node]) => node >= from && node < from + tokens.length);
  const places = ends.map(([node]) => node - from);
  const logits = logitsOf(decoder, tokens, cache.prefill(from, from + tokens.length), places);
  return ends.map(([id, rows], index) => ({ id, rows, logits: logits[index] }));
}

/** Samples a token for every row, then runs the model on each distinct continuation. */
function advance(decoder: Decoder, cache: HostCache, branches: Branch[], sampling: Truncation): Branch[] {
  const forks = branches.flatMap(({ id, rows, logits }) => {
    const distribution = new TokenDistribution(logits, sampling);
    const rowsByToken = new Map<number, SampledRow[]>();
    for (const row of rows) {
      const token = distribution.tokenAt(row.rng.next());
      if (row.take(token, distribution.logProb(token))) append(rowsByToken, token, row);
    }
    return Array.from(rowsByToken, ([token, rows]) => ({ source: id, token, rows }));
  });
  if (forks.length === 0) return [];
  const tokens = forks.map((fork) => fork.token);
  const logits = logitsOf(decoder, tokens, cache.extend(forks.map((fork) => fork.source)));
  return forks.map(({ rows }, id) => ({ id, rows, logits: logits[id] }));
}

export async function sampleInTrees(
  decoder: Decoder,
  rows: SampledRow[],
  { batchTokens, batchSamples }: SamplerLimits,
  sampling: Truncation,
  signal?: AbortSignal,
): Promise<void> {
  for (const batch of packByPrefix(rows, (row) => row.request.context, batchTokens, batchSamples)) {
    const tree = new PrefixTree();
    const rowsAt = new Map<number, SampledRow[]>();
    for (const row of batch) append(rowsAt, tree.add(row.request.context)[row.request.context.length - 1], row);

    const cache = new HostCache(decoder.config, tree);
    try {
      let branches: Branch[] = [];
      for (let from = 0; from < tree.size; from += PREFILL_CHUNK) {
        signal?.throwIfAborted();
        branches.push(...prefill(decoder, cache, tree.tokens.slice(from, from + PREFILL_CHUNK), from, rowsAt));
        await yieldEventLoop();
      }
      while (branches.length > 0) {
        signal?.throwIfAborted();
        branches = advance(decoder, cache, branches, sampling);
        await yieldEventLoop();
      }
    } finally {
      cache.dispose();
    }
  }
}
