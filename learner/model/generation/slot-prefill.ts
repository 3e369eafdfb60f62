// Puts the contexts of new branches into their slots: from the prefix store as far as it has them, and else by the model.
import { packByPrefix } from '../../base/prefix-tree.js';
import type { PrefixStore } from '../decoder/attention/prefix-store.js';
import type { SlotCache, SlotContext } from '../decoder/attention/slot-cache.js';

/** Distinct context tokens in one pass. */
export const PREFILL_TOKENS = 4096;

function read(cache: SlotCache, store: PrefixStore | undefined, contexts: SlotContext[]): void {
  const unread = contexts.filter(({ tokens, held }) => held < tokens.length);
  cache.fill(unread);
  store?.save(cache, unread);
}

/** Reads the contexts whole, and yields after each pass. Each is given with its last token, which is left to a step. */
export function* prefillAll(
  cache: SlotCache,
  store: PrefixStore | undefined,
  contexts: SlotContext[],
): Generator<void> {
  for (const part of packByPrefix(contexts, ({ tokens }) => tokens, PREFILL_TOKENS)) {
    const unread = part.map((context) => ({ ...context, tokens: context.tokens.slice(0, -1) }));
    store?.restore(cache, unread);
    read(cache, store, unread);
    yield;
  }
}

/**
 * Reads at most `most` tokens in one pass, and raises each context's `held`. Those with least left go first, so a short
 * prompt overtakes a long one, and a prefix that several lack is read by one and then found by the rest.
 */
export function prefillSome(
  cache: SlotCache,
  store: PrefixStore | undefined,
  contexts: SlotContext[],
  most: number,
): void {
  const ranked = contexts
    .map((context) => {
      const known = Math.max(context.held, store?.lengthHeld(context.tokens) ?? 0);
      return { context, known, left: context.tokens.length - known };
    })
    .sort((a, b) => a.left - b.left);
  const parts = new Map<SlotContext, SlotContext>();
  let room = most;
  for (const { context, known, left } of ranked) {
    if (room === 0) break;
    const count = Math.min(left, room);
    parts.set(context, { ...context, tokens: context.tokens.slice(0, known + count) });
    room -= count;
  }
  store?.restore(cache, [...parts.values()]);
  read(cache, store, [...parts.values()]);
  for (const [context, { tokens }] of parts) context.held = tokens.length;
}
