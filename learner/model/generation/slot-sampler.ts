// Decodes with the cache and the sampling on the device. When rows finish, waiting ones take their places.
import { range } from '../../../shared/arrays.js';
import { blockLimits } from '../decoder/attention/block-plan.js';
import type { PrefixStore } from '../decoder/attention/prefix-store.js';
import { SlotCache } from '../decoder/attention/slot-cache.js';
import type { Decoder } from '../decoder/decoder.js';
import { activeDevice } from '../decoder/tensors.js';
import {
  alike,
  type BatchSettings,
  contextOf,
  type SampledRow,
  type SamplerLimits,
  stillWanted,
} from './sampled-row.js';
import { guessFrom } from './draft.js';
import { prefillAll, prefillSome } from './slot-prefill.js';
import { advance, advanceAlong, type Branch, isReady } from './slot-step.js';

/** Each slot has its own copy of its context, so the cache may hold this many times `batchTokens` of those. */
export const CONTEXT_COPIES = 4;
/** Half of the size at which TensorFlow's kernels fail. */
const MAX_TENSOR_VALUES = 2 ** 30;
/** Running contexts takes a pass of its own, so it waits until this share of the places is free. */
const REFILL_SHARE = 1 / 8;
/** A resize copies the cache, so it leaves this much room to grow, and happens when twice as much is unused. */
export const SLACK = 1 / 8;
const MIN_SPARE_TOKENS = 16;
/** While a long prompt is read, those who are being answered get up to this many tokens after each of its passes. */
const STEPS_A_PREFILL = 8;

function newBranch(rows: SampledRow[]): Branch {
  const position = contextOf(rows[0]).length - 1;
  return { rows, token: contextOf(rows[0])[position], position, held: 0 };
}

/** Gives each branch a slot of its own, with room for its token and `ahead` more. The cache is to have at most `mostSlots`. */
function seat(cache: SlotCache, branches: Branch[], mostSlots: number, ahead: number): void {
  const length = branches.reduce((most, { position }) => Math.max(most, position + 1 + ahead), 0);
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

const guessFor = (row: SampledRow): number[] =>
  guessFrom(row.request.draft ?? [], row.sample.tokens, tokensLeft([row]) - 1);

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

/** Reads a part of the contexts that are not yet in their slots. */
function readSome(cache: SlotCache, store: PrefixStore | undefined, unread: Branch[], most: number): void {
  const contexts = unread.map(({ rows, slot, held }) => ({
    slot: slot as number,
    tokens: contextOf(rows[0]).slice(0, -1),
    held,
  }));
  prefillSome(cache, store, contexts, most);
  for (const [index, branch] of unread.entries()) branch.held = contexts[index].held;
}

/** Takes rows from `waiting`, and yields after each pass of the model. Resume it only while some row is not over. */
export function* sampleInSlots(
  decoder: Decoder,
  waiting: SampledRow[],
  settings: BatchSettings,
  store?: PrefixStore,
): Generator<void, void> {
  const { serves } = settings;
  const cache = new SlotCache(decoder);
  const passTokens = blockLimits(activeDevice()).nodes;
  let places = placesFor(decoder, waiting, settings);
  let branches: Branch[] = [];
  let stepsOwed = 0;
  try {
    for (;;) {
      branches = stillWanted(branches);
      const running = branches.flatMap(({ rows }) => rows);
      if (serves) places = placesFor(decoder, running.concat(waiting), settings);
      const free = places - running.length;
      const entering = free >= (serves ? 1 : REFILL_SHARE * places) ? waiting.splice(0, free) : [];
      const fresh = alike(entering).map(newBranch);
      branches = branches.concat(fresh);
      const seated = running.length + entering.length;
      const mostSlots = waiting.length > 0 ? Math.max(places, seated) : seated;
      // One row leaves the device waiting for memory, so more tokens cost it little. With many rows they cost in full.
      const guess = settings.shortcuts && mostSlots === 1 ? guessFor(branches[0].rows[0]) : [];
      seat(cache, branches, mostSlots, guess.length);

      const unread = branches.filter((branch) => !isReady(branch));
      const isAnswering = unread.length < branches.length;
      if (!serves) {
        const contexts = fresh.map(({ rows, slot }) => ({ slot: slot as number, tokens: contextOf(rows[0]), held: 0 }));
        yield* prefillAll(cache, store, contexts);
        for (const branch of fresh) branch.held = branch.position;
      } else if (unread.length > 0 && (stepsOwed <= 0 || fresh.length > 0 || !isAnswering)) {
        // A pass adds a node of its own.
        readSome(cache, store, unread, (isAnswering ? 1 : 2) * passTokens - 1);
        // A step costs as much for a slot that is not ready, so steps are shared out by how many are.
        stepsOwed = (STEPS_A_PREFILL * branches.filter(isReady).length) / branches.length;
      }
      if (branches.some(isReady)) {
        branches =
          guess.length > 0
            ? advanceAlong(cache, branches[0], guess, settings, store)
            : advance(cache, branches, settings, store);
      }
      stepsOwed--;
      yield;
    }
  } finally {
    cache.dispose();
  }
}
