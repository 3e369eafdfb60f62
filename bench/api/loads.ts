import { range } from '../../shared/arrays.js';
import { LIMITS } from '../../shared/limits.js';
import type { Policy } from '../../test/support/stand-ins/mock-learner.js';

export interface Load {
  name: string;
  route: string;
  body(): string;
  status: number;
  policy?: Policy;
}

const load = (name: string, route: string, body: () => object | string, status = 200, policy?: Policy): Load => ({
  name,
  route,
  status,
  policy,
  body() {
    const value = body();
    return typeof value === 'string' ? value : JSON.stringify(value);
  },
});
const times = <T>(count: number, value: T): T[] => new Array<T>(count).fill(value);

// One character outside Latin-1 doubles the memory of a whole string, so every text here has some.
const prose = (length: number): string =>
  ''.padEnd(length, 'Since $x^2 + y^2 \\le 25$ holds for the point, we go on → ');
const sum = { env: 'math', question: 'What is a half?', answer: '\\frac{1}{2}' };
const chain = { env: 'markov', hubs: 5, statesPerHub: 6, start: 24, trap: 28 };
const maze = { env: 'maze', grid: 'SE' };

const mathItems = (count: number, length: number): object => ({
  items: times(count, { problem: sum, response: `${prose(length)} \\boxed{0.5}` }),
});
const advantages = (groups: number, size: number, maxAttempts: number): object => ({
  estimator: 'cal',
  maxAttempts,
  groups: times(
    groups,
    range(size).map((n) => [...times(maxAttempts - 1, 0), Number(n % 3 === 0)]),
  ),
});
const rollout = (
  problem: object,
  count: number,
  groupSize: number,
  maxAttempts: number,
  maxTokens: number,
): object => ({
  problems: times(count, problem),
  groupSize,
  maxAttempts,
  sampling: { maxTokens },
});

/** Uses every token that it is allowed, and is always wrong. */
const wordy =
  (length: number, characters = 4): Policy =>
  ({ prompt }) => ({
    tokens: times(length, prompt.messages ? 151_643 : 25),
    logProbs: times(length, -0.12345678901234568),
    text: prompt.messages && `${prose(length * characters)} \\boxed{3}`,
    finishReason: 'length',
  });

/** Each at its usual size and at ten times that. */
export const USUAL: Load[] = [
  (n: number) => load(`verify ${256 * n} MATH responses of 2,000 characters`, 'verify', () => mathItems(256 * n, 2000)),
  (n: number) =>
    load(`verify 8 MATH responses of ${(130_000 * n).toLocaleString('en')} characters`, 'verify', () =>
      mathItems(8, 130_000 * n),
    ),
  (n: number) =>
    load(`generate ${256 * n} mazes of size 9`, 'problems', () => ({ env: 'maze', size: 9, count: 256 * n })),
  (n: number) => load(`advantages of ${256 * n} groups, N 20, K 2`, 'advantages', () => advantages(256 * n, 20, 2)),
  (n: number) =>
    load(
      `relay ${2 * n} problems, N 20, K 2, 512 tokens`,
      'rollouts',
      () => rollout(sum, 2 * n, 20, 2, 512),
      200,
      wordy(512),
    ),
].flatMap((sized) => [sized(1), sized(10)]);

const inProblem = (json: string): string => `{"items":[{"response":"→","problem":[${json}]}]}`;
const distinctKeys = (): string =>
  range(LIMITS.jsonNodes / 2 - 9)
    .map((n) => `{"${`${n}`.padEnd(80, 'k')}":0.5}`)
    .join();

/** The costliest requests that are known: at the limits, or built to be expensive to refuse. */
export const EXTREME: Load[] = [
  load('verify 4,096 MATH responses, 16 MB', 'verify', () => mathItems(LIMITS.batchItems, 3750)),
  load('verify 16 MB that `extracted` echoes', 'verify', () => ({
    items: times(LIMITS.batchItems, { problem: maze, response: `<answer>${prose(3750)}</answer>` }),
  })),
  load('verify a million states that `extracted` echoes', 'verify', () =>
    JSON.stringify({ items: times(1, { problem: chain, response: times(999_000, 1e21) }) }).replaceAll('e+21', 'e+20'),
  ),
  load('verify the most objects, all with different keys', 'verify', () => inProblem(distinctKeys())),
  load('verify the most strings and numbers', 'verify', () =>
    inProblem(`${range(LIMITS.jsonNodes - 9).map((n) => `"${`${n}`.padEnd(22, 's')}→"`)},${times(640_000, 0.5)}`),
  ),
  load('refuse 16 MB of `{}`', 'verify', () => `{"items":[${times(5_500_000, '{}')}]}`, 413),
  load(
    'refuse a million invalid states',
    'verify',
    () => ({ items: [{ problem: chain, response: times(999_000, null) }] }),
    422,
  ),
  load('refuse 300,000 empty groups', 'advantages', () => advantages(300_000, 0, 2), 422),
  load('generate 10,000 mazes from a split of 1,056', 'problems', () => ({
    env: 'maze',
    split: 'test',
    count: 10_000,
  })),
  load('generate 197 mazes of size 201', 'problems', () => ({ env: 'maze', size: 201, count: 197 })),
  load('advantages of 128 groups, N 1,024, K 4', 'advantages', () => advantages(128, 1024, 4)),
  load('advantages of 131,072 groups, N 1, K 4', 'advantages', () => advantages(131_072, 1, 4)),
  load('al advantages of 65,536 groups, N 1, K 4', 'advantages', () => ({
    ...advantages(65_536, 1, 4),
    estimator: 'al',
    values: times(65_536, [times(4, 1 / 3)]),
  })),
  load('relay 8 problems, N 1,024, K 2, 32 tokens', 'rollouts', () => rollout(chain, 8, 1024, 2, 32), 200, wordy(32)),
  load('relay 1 problem, N 21, K 48, 512 tokens', 'rollouts', () => rollout(sum, 1, 21, 48, 512), 200, wordy(512)),
  load(
    'relay 524,288 tokens and 7 million characters at once',
    'rollouts',
    () => rollout(sum, 1, 1024, 1, 512),
    200,
    wordy(512, 14),
  ),
  load(
    'relay 7 million characters of feedback',
    'rollouts',
    () => ({ ...rollout(sum, 1, 512, 2, 512), prompts: { feedback: prose(13_000) } }),
    200,
    wordy(512, 1),
  ),
];
