// What every environment with a generator has to satisfy.
import { describe, expect, test } from 'vitest';
import { range } from '../arrays.js';
import { Rng } from '../random.js';
import { openProblemSource } from './generate.js';
import { environmentNamed, environments } from './registry.js';
import { verify } from './verify.js';

const take = (count, ...source) => {
  const { problems } = openProblemSource(...source);
  return range(count).map(() => problems.next().value);
};

describe.each([
  ...environments.filter((environment) => environment.generator).map(({ name }) => [name, {}]),
  ['guess', { numbers: 100, shuffleHints: true }],
  ['mastermind', { pegs: 4, colours: 7, shuffleHints: true }],
  ['maze', { size: 5 }],
  ['maze', { size: 21 }],
  ['markov', { trap: true }],
  ['markov', { hubs: 2, statesPerHub: 4, trap: true }],
  ['markov', { hubs: 3, statesPerHub: 7, trap: true }],
  ['markov', { hubs: 9, statesPerHub: 1 }],
])('%s %j', (name, options) => {
  const { tokens, chat } = environmentNamed(name);

  test('the seed decides the problems', () => {
    expect(take(20, name, 'train', 1, options)).toEqual(take(20, name, 'train', 1, options));
    expect(take(20, name, 'train', 1, options)).not.toEqual(take(20, name, 'train', 2, options));
  });

  test('no prompt is in both splits, whatever the seeds', () => {
    const [train, test] = ['train', 'test'].map((split, seed) =>
      take(300, name, split, seed, options).map((problem) => tokens.prompt(problem).join()),
    );
    expect(test.filter((prompt) => train.includes(prompt))).toEqual([]);
  });

  test('nothing repeats before the split is used up', () => {
    const distinct = Math.min(300, openProblemSource(name, 'test', 0, options).population);
    const problems = take(300, name, 'test', 0, options).map((problem) => JSON.stringify(problem));
    expect([new Set(problems.slice(0, distinct)).size, new Set(problems).size]).toEqual([distinct, distinct]);
  });

  test('a demonstration is one correct attempt that fits the cap', () => {
    for (const [seed, problem] of take(100, name, 'all', 0, options).entries()) {
      const attempt = tokens.demonstrate(problem, new Rng(seed));
      expect(verify(problem, tokens.toResponse(problem, attempt)).correct).toBe(true);
      expect(verify(problem, tokens.toResponse(problem, attempt.slice(0, -1))).correct).toBe(false);
      expect(attempt.findIndex((token) => tokens.stopTokens(problem).includes(token))).toBe(attempt.length - 1);
      if (chat) expect(verify(problem, chat.demonstrate(problem, new Rng(seed))).correct).toBe(true);
      expect(attempt.length).toBeLessThanOrEqual(tokens.maxTokens(problem));
    }
  });
});

test.each([
  ['maze', { size: 6 }, 'size: must be odd'],
  ['maze', { size: 3 }, 'size'],
  ['maze', { sise: 7 }, 'did you mean "size"'],
  ['markov', { trap: true, statesPerHub: 3 }, 'at least 4 states'],
  ['markov', { trap: true, hubs: 1 }, 'at least 2 hubs'],
  ['markov', { hubs: 1, statesPerHub: 2 }, 'no test problem'],
  ['math', {}, 'your own file'],
  ['chess', {}, 'unknown'],
])('%s %j is refused', (name, options, message) => {
  expect(() => openProblemSource(name, 'test', 0, options)).toThrow(message);
});
