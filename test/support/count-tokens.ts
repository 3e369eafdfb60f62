import { onTestFinished, vi } from 'vitest';
import { SlotCache } from '../../learner/model/decoder/attention/slot-cache.js';
import { Decoder } from '../../learner/model/decoder/decoder.js';

/** Counts the forward passes of any decoder until the test ends, and their tokens, padding included. */
export function countTokens() {
  const counted = { passes: 0, tokens: 0 };
  const watch = (owner, method, sizeOf) => {
    const original = owner[method];
    const spy = vi.spyOn(owner, method).mockImplementation(function (tokens, ...rest) {
      const size = sizeOf(tokens);
      if (size) Object.assign(counted, { passes: counted.passes + 1, tokens: counted.tokens + size });
      return original.call(this, tokens, ...rest);
    });
    onTestFinished(() => spy.mockRestore());
  };
  // A step on a device calls `forward` only while it is traced, with symbols, which have no size.
  watch(Decoder.prototype, 'forward', (tokens) => tokens.size);
  watch(SlotCache.prototype, 'step', (tokens) => tokens.length);
  return counted;
}
