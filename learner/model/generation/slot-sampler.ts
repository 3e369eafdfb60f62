// Decodes with the cache and the sampling on the device. When rows finish, waiting ones take their places.
import { range } from '../../../shared/arrays.js';
import { sum } from '../../../shared/statistics.js';
import { yieldEventLoop } from '../../base/yield-event-loop.js';
import { SlotCache } from '../decoder/attention/slot-cache.js';
import type { Decoder } from '../decoder/decoder.js';
import { packByPrefix } from '../../base/prefix-tree.js';
import { sampleOnDevice } from './device-sampling.js';
import type { Truncation } from './engine.js';
import { append, type SampledRow, type SamplerLimits } from './sampled-row.js';

/** Each slot has its own copy of its context, so the cache may hold this many times `batchTokens` of those. */
export const CONTEXT_COPIES = 4;
/** Distinct context tokens in one pass. */
export const PREFILL_TOKENS = 4096;
/** Half of the size at which TensorFlow's kernels fail. */
const MAX_TENSOR_VALUES = 2 ** 30;
/** Running contexts takes a pass of its own, so it waits until this share of the places is free. */
const REFILL_SHARE = 1 / 8;
/** A resize copies the cache, so it leaves this much room to grow, and happens when twice as much is unused. */
export const SLACK = 1 / 8;
const MIN_SPARE_TOKENS = 16;

/** The unfinished rows that have the same tokens so far. They share a slot. */
interface Branch {
  rows: SampledRow[];
  /** The rows' latest token, which the cache does not hold yet, and its place. */
  token: number;
  position: number;
  /** The slot that holds the tokens before it. Forks of one branch name the same, and a new branch none. */
  slot?: number;
}

const contextOf = (row: SampledRow): readonly number[] => row.request.context;

function newBranches(rows: SampledRow[]): Branch[] {
  const byContext = new Map<string, SampledRow[]>();
  for (const row of rows) append(byContext, contextOf(row).join(), row);
  return Array.from(byContext.values(), (rows) => {
    const position = contextOf(rows[0]).length - 1;
    return { rows, token: contextOf(rows[0])[position], position };
  });
}

/** Gives each branch a slot of its own, with room for its token. The cache is to have at most `mostSlots`. */
function seat(cache: SlotCache, branches: Branch[], mostSlots: number): void {
  const length = branches.reduce((most, { position }) => Math.max(most, position + 1), 0);
  const roomy = length + Math.max(MIN_SPARE_TOKENS, Math.ceil(length * SLACK));
  const slots = Math.min(mostSlots, Math.ceil(branches.length * (1 + SLACK)));
  const fits = branches.length <= cache.slots && length <= cache.length;
  if (!fits || slots < (1 - SLACK) * cache.slots || roomy < (1 - 2 * SLACK) * cache.length) {
    const left = branches.reduce((most, { rows, position }) => Math.max(most, position + tokensLeft(rows)), 0);
    const sources = range(slots).map((slot) => branches[slot]?.slot ?? 0);
    cache.resize(sources, Math.min(roomy, left));
    for (const [slot, branch] of branches.entries()) branch.slot = slot;
    return;
  }
  const owners = new Map(branches.toReversed().map((branch) => [branch.slot, branch]));
  const free = range(cache.slots).filter((slot) => !owners.has(slot));
  const from: number[] = [];
  const to: number[] = [];
  for (const branch of branches) {
    if (branch.slot !== undefined && owners.get(branch.slot) === branch) continue;
    const slot = free.pop() as number;
    if (branch.slot !== undefined) to[from.push(branch.slot) - 1] = slot;
    branch.slot = slot;
  }
  if (from.length > 0) cache.fork(from, to);
}

const tokensLeft = (rows: SampledRow[]): number =>
  rows.reduce((most, { request, sample }) => Math.max(most, request.maxTokens - sample.tokens.length), 1);

/** Samples a token for every row, and gives the distinct continuations. */
function advance(cache: SlotCache, branches: Branch[], sampling: Truncation): Branch[] {
  const bySlot = new Map(branches.map((branch) => [branch.slot, branch]));
  const inSlots = (part: 'token' | 'position'): number[] => range(cache.slots).map((at) => bySlot.get(at)?.[part] ?? 0);
  const probabilities = cache.step(inSlots('token'), inSlots('position'), sampling.temperature || 1);
  try {
    const slots = branches.flatMap(({ rows, slot }) => rows.map(() => slot as number));
    const uniforms = branches.flatMap(({ rows }) => rows.map((row) => row.rng.next()));
    const sampled = sampleOnDevice(probabilities, slots, uniforms, sampling).reverse();
    return branches.flatMap(({ rows, position, slot }) => {
      const rowsByToken = new Map<number, SampledRow[]>();
      for (const row of rows) {
        const [{ token, logProb }] = sampled.splice(-1);
        if (row.take(token, logProb)) append(rowsByToken, token, row);
      }
      return Array.from(rowsByToken, ([token, rows]) => ({ rows, token, position: position + 1, slot }));
    });
  } finally {
    probabilities.dispose();
  }
}

/** The samples that may be decoded together. */
function placesFor({ config }: Decoder, rows: SampledRow[], { batchSamples, batchTokens }: SamplerLimits): number {
  const most = (size: (row: SampledRow) => number): number => rows.reduce((most, row) => Math.max(most, size(row)), 1);
  const cap = most(({ request }) => request.maxTokens);
  const longest = most(({ request }) => request.context.length + request.maxTokens);
  const valuesEach = Math.max(
    config.vocabularySize,
    longest * Math.max(config.heads, config.kvHeads * config.headSize),
  );
  const inCache = (CONTEXT_COPIES * batchTokens + batchSamples * cap) / longest;
  return Math.max(1, Math.floor(Math.min(batchSamples, inCache, MAX_TENSOR_VALUES / valuesEach)));
}

export async function sampleInSlots(
  decoder: Decoder,
  rows: SampledRow[],
  limits: SamplerLimits,
  sampling: Truncation,
  signal?: AbortSignal,
): Promise<void> {
  const places = placesFor(decoder, rows, limits);
  const waiting = packByPrefix(rows, contextOf, Infinity).flat();
  const cache = new SlotCache(decoder);
  try {
    let branches: Branch[] = [];
    while (waiting.length > 0 || branches.length > 0) {
      signal?.throwIfAborted();
      const running = sum(branches.map(({ rows }) => rows.length));
      const entering = places - running >= REFILL_SHARE * places ? waiting.splice(0, places - running) : [];
      const fresh = newBranches(entering);
      branches.push(...fresh);
      seat(cache, branches, waiting.length > 0 ? places : running + entering.length);
      for (const part of packByPrefix(fresh, ({ rows }) => contextOf(rows[0]), PREFILL_TOKENS)) {
        cache.fill(part.map(({ rows, slot }) => ({ slot: slot as number, tokens: contextOf(rows[0]).slice(0, -1) })));
        await yieldEventLoop();
        signal?.throwIfAborted();
      }
      branches = advance(cache, branches, sampling);
      await yieldEventLoop();
    }
  } finally {
    cache.dispose();
  }
}
