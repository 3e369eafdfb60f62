import { describe, expect, it } from 'vitest';
import { LIMITS } from '../../shared/limits.js';
import { app } from '../app.js';
import type { Bindings } from '../bindings.js';

// No request here gets as far as the learner; one that did would meet this stub.
const learner = { LEARNER_URL: 'http://learner', LEARNER_TOKEN: 't', LEARNER_VPC: { fetch: () => Promise.reject() } };

async function post(route: string, body: object, env: Bindings = learner) {
  const init = { method: 'POST', body: JSON.stringify(body) };
  const response = await app.request(`/v1/${route}`, init, { TRUST_LOOPBACK: true, LOG_REQUESTS: false, ...env });
  return { status: response.status, ...JSON.parse(await response.text()) };
}
const times = <T>(count: number, value: T): T[] => new Array<T>(count).fill(value);

const maze = { env: 'maze', grid: '*****\n*S..*\n***.*\n*E..*\n*****' };
const markov = { env: 'markov', hubs: 5, statesPerHub: 6, start: 24, trap: 28 };
const item = { problem: maze, response: '<answer>RRDDLL</answer>' };

it('/v1/verify grades in order, and makes a broken problem an error of its own item', async () => {
  const { results } = await post('verify', {
    items: [
      { problem: { env: 'math', answer: '\\frac{1}{2}' }, response: 'so it is \\boxed{0.5}' },
      { problem: { env: 'chess' }, response: '' },
      { problem: markov, response: [26, 28, 29] },
      { problem: null, response: '' },
      { problem: { env: 'maze', grid: 'S*E' }, response: '' },
      { problem: markov, response: '25 27 29' },
      item,
    ],
  });
  expect(
    results.map((result: { correct?: boolean; error?: { code: string } }) => result.correct ?? result.error?.code),
  ).toEqual([true, 'unknown_env', false, 'broken_problem', 'broken_problem', 'invalid_response', true]);
});

it('/v1/verify takes the longest response and the largest batch', async () => {
  const longest = { ...item, response: item.response.padStart(LIMITS.responseLength) };
  const { results } = await post('verify', { items: [longest, ...times(LIMITS.batchItems - 1, item)] });
  expect(results.filter((result: { correct: boolean }) => result.correct)).toHaveLength(LIMITS.batchItems);
});

describe('/v1/problems', () => {
  it('follows its seed, and gives problems that /v1/verify takes as they are', async () => {
    const request = { env: 'maze', split: 'test', seed: 3, count: 4, size: 9 };
    const { problems } = await post('problems', request);
    expect((await post('problems', request)).problems).toEqual(problems);
    expect((await post('problems', { ...request, seed: 4 })).problems).not.toEqual(problems);
    const { results } = await post('verify', { items: problems.map((problem: object) => ({ problem, response: '' })) });
    expect(results).toMatchObject(times(4, { reason: 'no_answer' }));
  });

  it.each([
    [{ env: 'markov', trap: true }, 10],
    [{ env: 'maze', size: 5 }, 8],
    [{ env: 'maze', size: 7 }, 1056],
  ])('gives the whole of a small split, then repeats with a warning: %j', async (options, population) => {
    const { problems, warning } = await post('problems', { ...options, split: 'test', count: population + 1 });
    expect(new Set(problems.map((problem: object) => JSON.stringify(problem))).size).toBe(population);
    expect(warning).toContain(`only ${population} distinct`);
  });
});

it('/v1/advantages answers in the shape of the groups', async () => {
  const reply = await post('advantages', {
    estimator: 'tl',
    maxAttempts: 2,
    scale: false,
    groups: [[[1], null, [0, 0]]],
  });
  expect(reply).toMatchObject({ advantages: [[[0.5], null, [-0.5, -0.5]]], diagnostics: { verAtK: 0.5 } });
});

const settings = { estimator: 'cal', maxAttempts: 2 };
const rollout = { problems: [markov], maxAttempts: 2 };
const chat = { problems: [maze], maxAttempts: 2, sampling: { maxTokens: 1 } };
const long = 'x'.repeat(LIMITS.promptLength);

it.each([
  ['verify', 'items: is required', {}],
  ['verify', 'items: ', { items: times(LIMITS.batchItems + 1, item) }],
  ['verify', 'items[1].problem: is required', { items: [item, { response: '' }] }],
  ['verify', 'items[0].response: ', { items: [{ ...item, response: 'x'.repeat(LIMITS.responseLength + 1) }] }],
  ['verify', 'items[0].response', { items: [{ ...item, response: times(999_000, null) }] }],
  [
    'verify',
    'items[1].problem.grid: ',
    { items: [item, { ...item, problem: { ...maze, grid: times(203, '.'.repeat(203)).join('\n') } }] },
  ],
  ['problems', 'size: ', { env: 'maze', size: LIMITS.mazeSize + 2 }],
  ['problems', 'count: ', { env: 'maze', count: LIMITS.problemCount + 1 }],
  ['problems', 'count: at most 197', { env: 'maze', size: LIMITS.mazeSize, count: 198 }],
  ['problems', 'did you mean "size"', { env: 'maze', sise: 9 }],
  ['problems', 'your own file', { env: 'math' }],
  ['advantages', 'maxAttempts: ', { ...settings, maxAttempts: LIMITS.maxAttempts + 1, groups: [] }],
  ['advantages', 'groups[0]: ', { ...settings, groups: [times(LIMITS.groupSize + 1, [1])] }],
  ['advantages', 'trajectories in all', { ...settings, groups: times(129, times(1024, null)) }],
  ['advantages', 'verdicts in all', { ...settings, maxAttempts: 48, groups: times(11, times(1024, times(48, 0))) }],
  ['advantages', 'groups[0][0]: has an attempt after a success', { ...settings, groups: [[[1, 0]]] }],
  ['rollouts', 'maxAttempts: ', { ...rollout, maxAttempts: LIMITS.maxAttempts + 1 }],
  ['rollouts', 'groupSize: ', { ...rollout, groupSize: LIMITS.groupSize + 1 }],
  ['rollouts', 'unknown key "learnerUrl"', { ...rollout, learnerUrl: 'http://learner' }],
  ['rollouts', 'groupSize x maxAttempts reaches', { ...rollout, groupSize: 1024, maxAttempts: 17 }],
  ['rollouts', 'sampling.maxTokens reaches', { ...rollout, sampling: { maxTokens: LIMITS.rolloutTokens } }],
  ['rollouts', 'prompts, feedback', { ...chat, groupSize: 1024, prompts: { feedback: long } }],
  ['rollouts', 'prompts, feedback', { ...chat, problems: times(300, maze), prompts: { system: long } }],
  ['rollouts', 'prompts, feedback', { ...rollout, groupSize: 1024, problems: [{ ...markov, id: long }] }],
])('/v1/%s answers 422 with "%s"', async (route, message, body) => {
  expect(await post(route, body)).toMatchObject({ status: 422, error: { message: expect.stringContaining(message) } });
});

it.each([
  ['LEARNER_URL', {}],
  ['LEARNER_URL', { ...learner, LEARNER_URL: 'learner:8000' }],
  ['LEARNER_TIMEOUT_SECONDS', { ...learner, LEARNER_TIMEOUT_SECONDS: 'soon' }],
  ['the key for the learner', { ...learner, LEARNER_TOKEN: 'two words' }],
])('/v1/rollouts blames a bad setting: %s', async (name, env) => {
  const error = { code: 'not_configured', message: expect.stringContaining(name) };
  expect(await post('rollouts', rollout, env)).toEqual({ status: 503, error });
});

it('/v1/rollouts goes through the VPC binding if there is one', async () => {
  const completions = [[{ tokens: [25, 27, 29], finishReason: 'stop' }]];
  const LEARNER_VPC = { fetch: async () => Response.json({ policyVersion: 4, completions }) };
  const reply = await post('rollouts', { ...rollout, maxAttempts: 1 }, { ...learner, LEARNER_VPC });
  expect(reply).toMatchObject({ status: 200, policyVersion: 4 });
});

describe('a trainer that samples for itself', () => {
  const guess = { env: 'guess', lowest: 1, numbers: 15, secret: 11 };
  const outcome = ({ error, messages, feedback }) => error?.code ?? messages ?? feedback;

  it('gets each prompt from /v1/prompts, or why that problem has none', async () => {
    const problems = [guess, markov, { env: 'math', answer: '1' }, { env: 'maze', grid: 'S*E' }, null];
    const { prompts } = await post('prompts', { problems, prompts: { system: 'Be brief.', user: 'Q: {problem}' } });
    expect(prompts.map(outcome)).toEqual([
      [
        { role: 'system', content: 'Be brief.' },
        { role: 'user', content: 'Q: Guess my number, from 1 to 15.' },
      ],
      'no_chat',
      'broken_problem',
      'broken_problem',
      'broken_problem',
    ]);
  });

  it('gets the feedback of a wrong attempt from /v1/verify, if it asks', async () => {
    const items = [
      ...['8', '12', '11', [8]].map((response) => ({ problem: guess, response })),
      { problem: markov, response: [25] },
    ];
    const told = async (options) => (await post('verify', { items, ...options })).results.map(outcome);
    expect(await told({})).toEqual([undefined, undefined, undefined, 'invalid_response', undefined]);
    expect(await told({ feedback: true })).toEqual([
      'Higher than 8.',
      'Lower than 12.',
      undefined,
      'invalid_response',
      undefined,
    ]);
    const [restated] = await told({ feedback: true, prompts: { user: '{problem}', restate: true } });
    expect(restated).toBe('Higher than 8.\n\nGuess my number, from 1 to 15.');
  });
});
