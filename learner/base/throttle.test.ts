import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { throttle } from './throttle.js';

beforeEach(() => vi.useFakeTimers({ toFake: ['performance'] }));
afterEach(() => vi.useRealTimers());

const askedAfter = (isDue, pauses) =>
  pauses.map((pause) => {
    vi.advanceTimersByTime(pause);
    return isDue();
  });

test('the interval counts from the last pass, and not from the last refusal', () => {
  expect(askedAfter(throttle(100), [0, 60, 39, 1, 99, 500])).toEqual([true, false, false, true, false, true]);
});

test('it can begin with a wait', () => {
  expect(askedAfter(throttle(100, performance.now()), [0, 99, 1])).toEqual([false, false, true]);
});
