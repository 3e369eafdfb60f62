// Decodes with attention and sampling on the host. Sampled tokens join the contexts' tree, so no prefix is run twice.
import * as tf from '@tensorflow/tfjs-core';
import { append, range } from '../../../shared/arrays.js';
import { sum } from '../../../shared/statistics.js';
import { packByPrefix, ROOT } from '../../base/prefix-tree.js';
import type { HostCache } from '../decoder/attention/host.js';
import type { Decoder } from '../decoder/decoder.js';
import { gatherRows, indices, type Matrix, valuesOf } from '../decoder/tensors.js';
import { TokenDistribution } from './distribution.js';
import { alike, type BatchSettings, contextOf, type SampledRow, stillWanted } from './sampled-row.js';

export const PREFILL_CHUNK = 512;
/** While others wait for their next token. wasm is slow, and gains little from longer passes. */
const SERVED_CHUNK = 32;

/** The unfinished rows that have the same tokens so far. They share one row of every forward pass. */
interface Branch {
  rows: SampledRow[];
  /** The last of their tokens that the cache holds. */
  node: number;
  /** [vocabulary]. Absent until the whole context has been read. */
  logits?: Float32Array;
}

const rowsIn = (values: Float32Array, size: number): Float32Array[] =>
  range(values.length / size).map((row) => values.subarray(row * size, (row + 1) * size));

/** Runs the cache's new nodes. Each branch gets the logits at its place among those, or else at its own index. */
function run(
  decoder: Decoder,
  cache: HostCache,
  branches: Branch[],
  places?: number[],
  onState?: BatchSettings['onState'],
): void {
  tf.tidy(() => {
    const { tokens, attend } = cache.nextPass();
    const all = decoder.forward(indices(tokens), attend) as Matrix;
    if (branches.length === 0) return;
    const hidden = places ? gatherRows(all, places) : all;
    const logits = rowsIn(valuesOf(decoder.head.project(hidden) as Matrix), decoder.config.vocabularySize);
    const states = onState && rowsIn(valuesOf(hidden), decoder.config.width);
    for (const [index, branch] of branches.entries()) {
      branch.logits = logits[index];
      if (states) onState(contextOf(branch.rows[0]), states[index]);
    }
  });
}

/** Reads up to `most` tokens of the branches' contexts, in order. */
function prefill(decoder: Decoder, cache: HostCache, unread: Branch[], most: number, { onState }: BatchSettings): void {
  const ended: Branch[] = [];
  const places: number[] = [];
  let count = 0;
  for (const branch of unread) {
    if (count === most) break;
    const context = contextOf(branch.rows[0]);
    // The last token is run even if it is held, for its logits.
    const held = cache.find(context.slice(0, -1));
    branch.node = held.at(-1) ?? ROOT;
    const tokens = context.slice(held.length, held.length + most - count);
    for (const token of tokens) branch.node = cache.add(branch.node, token);
    count += tokens.length;
    if (held.length + tokens.length === context.length) places[ended.push(branch) - 1] = count - 1;
  }
  run(decoder, cache, ended, places, onState);
}

/** Samples a token for every row, then runs the model on each distinct continuation. */
function advance(decoder: Decoder, cache: HostCache, branches: Branch[]): Branch[] {
  const forks = branches.flatMap(({ node, rows, logits }): Branch[] => {
    const distribution = new TokenDistribution(logits as Float32Array, rows[0].sampling);
    const rowsByToken = new Map<number, SampledRow[]>();
    for (const row of rows) {
      const token = distribution.tokenAt(row.uniform());
      if (row.take(token, distribution.logProb(token))) append(rowsByToken, token, row);
    }
    return Array.from(rowsByToken, ([token, rows]) => ({ rows, node: cache.add(node, token) }));
  });
  if (forks.length > 0) run(decoder, cache, forks);
  return forks;
}

/** Takes the rows that enter now from `waiting`. Unless it serves, a batch begins when the one before has ended. */
function admit(
  waiting: SampledRow[],
  branches: Branch[],
  { batchSamples, batchTokens, serves }: BatchSettings,
): SampledRow[] {
  if (waiting.length === 0 || (branches.length > 0 && !serves)) return [];
  const places = batchSamples - sum(branches.map(({ rows }) => rows.length));
  if (!serves) return waiting.splice(0, packByPrefix(waiting.slice(0, places), contextOf, batchTokens)[0].length);
  // In order of arrival, and without `batchTokens`, by which one long context would keep all others out.
  return waiting.splice(0, places);
}

/** Takes rows from `waiting`, and yields after each pass of the model. Resume it only while some row is not over. */
export function* sampleInTrees(
  decoder: Decoder,
  waiting: SampledRow[],
  settings: BatchSettings,
  cache: HostCache,
): Generator<void, void> {
  let branches: Branch[] = [];
  for (;;) {
    branches = stillWanted(branches);
    const entering = admit(waiting, branches, settings);
    if (entering.length > 0) cache.makeRoom(branches);
    branches = branches.concat(alike(entering).map((rows) => ({ rows, node: ROOT })));

    const unread = branches.filter(({ logits }) => !logits);
    if (settings.serves) unread.sort((a, b) => contextOf(a.rows[0]).length - contextOf(b.rows[0]).length);
    if (unread.length > 0) prefill(decoder, cache, unread, settings.serves ? SERVED_CHUNK : PREFILL_CHUNK, settings);
    if (settings.serves || unread.length === 0) {
      const ready = branches.filter(({ logits }) => logits);
      branches = advance(decoder, cache, ready).concat(branches.filter(({ logits }) => !logits));
    }
    yield;
  }
}
