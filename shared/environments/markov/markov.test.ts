import { expect, test } from 'vitest';
import { range } from '../../arrays.js';
import { Rng } from '../../random.js';
import { verify } from '../verify.js';
import { bestMoves, distanceToTerminal } from './chain.js';
import { markov } from './index.js';

const problem = { env: 'markov', hubs: 5, statesPerHub: 6, start: 24, trap: 28 };

/** Every forward path, from the definition of the chain alone. */
function allPaths(hubs, size, state) {
  if (state === hubs * size - 1) return [[]];
  const nexts = state % size === size - 1 || state % size === size - 2 ? [state + 1] : [state + 1, state + 2];
  return nexts.flatMap((next) => allPaths(hubs, size, next).map((rest) => [next, ...rest]));
}

test('on every small chain, start and trap, exactly the shortest paths that avoid the trap are correct', () => {
  for (const [hubs, statesPerHub] of [
    [1, 2],
    [1, 7],
    [3, 1],
    [3, 2],
    [3, 3],
    [2, 4],
    [2, 5],
    [2, 6],
  ]) {
    for (const start of range(hubs * statesPerHub - 1)) {
      const paths = allPaths(hubs, statesPerHub, start);
      for (const trap of [null, ...range(hubs * statesPerHub)]) {
        const safe = paths.filter((path) => ![start, ...path].includes(trap));
        const shortest = safe.filter((path) => safe.every((other) => other.length >= path.length));
        const results = paths.map((path) => verify({ env: 'markov', hubs, statesPerHub, start, trap }, path));
        expect(paths.filter((_, index) => results[index].correct)).toEqual(shortest);
        expect(results[0].error?.code).toBe(safe.length === 0 ? 'broken_problem' : undefined);
      }
    }
  }
});

test('0 to 29 takes 19 moves', () => {
  expect(distanceToTerminal({ hubs: 5, statesPerHub: 6 }, 0)).toBe(19);
});

test.each([
  [[25, 27, 29], 'correct', undefined],
  [[26, 28, 29], 'trap', 2],
  [[25, 26, 27, 29], 'not_shortest', undefined],
  [[26, 25, 27, 29], 'moved_back', 2],
  [[27, 29], 'invalid_move', 1],
  [[24, 25, 27, 29], 'invalid_move', 1],
  [[25, 27, 29, 29], 'invalid_move', 4],
  [[25, 30], 'invalid_state', 2],
  [[25.5], 'invalid_state', 1],
  [[25, 27], 'not_at_goal', undefined],
  [[], 'no_answer', undefined],
])('%j is %s', (path, reason, move) => {
  const verdict = verify(problem, path);
  expect([verdict.correct, verdict.reason, verdict.move]).toEqual([reason === 'correct', reason, move]);
});

test.each([
  [{ start: 29 }, 'start'],
  [{ trap: 30 }, 'trap'],
  [{ trap: 29 }, 'blocks every path'],
  [{ traps: 27 }, 'did you mean "trap"'],
  [{ hubs: undefined }, 'hubs'],
])('%j is an error, not a verdict', (change, message) => {
  expect(verify({ ...problem, ...change }, [25, 27, 29])).toEqual({
    error: { code: 'broken_problem', message: expect.stringContaining(message) },
  });
});

test('a response of the wrong type is an error', () => {
  expect(verify(problem, '25 27 29').error.code).toBe('invalid_response');
});

test('no shortest route passes both traps, so independent retries top out at 0.75', () => {
  const routes = allPaths(5, 6, 23);
  const wins = routes.map(
    (route) => [27, 28].filter((trap) => verify({ ...problem, start: 23, trap }, route).correct).length,
  );
  expect(Math.max(...wins)).toBe(1);
  expect(markov.independentCeiling(problem, 2)).toBe(0.75);
  expect(bestMoves(problem, 24)).toEqual([25, 26]);
});

test('the trap is drawn evenly, and nothing that the policy sees depends on it', () => {
  const drawn = range(1000).map((seed) => markov.drawHidden(problem, new Rng(seed)).trap);
  // Four standard deviations: a false alarm one time in 16,000.
  expect(Math.abs(drawn.filter((trap) => trap === 27).length - 500)).toBeLessThan(64);
  expect(new Set(drawn)).toEqual(new Set([27, 28]));

  const { prompt, feedback, stopTokens, maxTokens } = markov.tokens;
  const seen = (of) => [prompt(of), feedback(of, verify(of, [26, 27])), stopTokens(of), maxTokens(of)];
  for (const trap of [27, 28]) expect(seen({ ...problem, trap })).toEqual([[24], [30, 24], [29, 30, 31], 30]);
});
