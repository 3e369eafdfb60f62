// The relay in the real workerd, against a mock learner on loopback.
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import {
  coinPolicy,
  type Handler,
  MOCK_VERSION,
  type MockLearner,
  playing,
  replyOf,
  startMockLearner,
} from '../support/stand-ins/mock-learner.js';
import { type LocalEdge, startLocalEdge } from '../../learner/workerd/local-edge.js';
import { VerkClient } from '../../shared/client.js';
import { LIMITS } from '../../shared/limits.js';
import type { GenerateRequest } from '../../shared/schemas/generate.js';
import { type RolloutsRequest, verdictsOf } from '../../shared/schemas/rollouts.js';

const chain = { env: 'markov', hubs: 5, statesPerHub: 6, start: 24, trap: 28 };
const sum = { env: 'math', question: 'What is 1 + 1?', answer: '2' };
const plan: RolloutsRequest = { problems: [chain], maxAttempts: 2, groupSize: 4 };
const SILENCE_SECONDS = 2;

let learner: MockLearner;
let edge: LocalEdge;
/** Only the tests of silence use it, so that a busy machine fails no other. */
let impatient: LocalEdge;
let client: VerkClient;
let asked: GenerateRequest[];

function use(handler: Handler): void {
  learner.handle = (request, response) => {
    asked.push(request);
    handler(request, response);
  };
}

async function clientOfAnotherEdge(bindings: object): Promise<VerkClient> {
  const other = await startLocalEdge({ bindings: { TRUST_LOOPBACK: true, ...learner.bindings, ...bindings } });
  onTestFinished(other.stop);
  return new VerkClient({ url: other.url, retries: 0 });
}

beforeAll(async () => {
  learner = await startMockLearner();
  const bindings = { TRUST_LOOPBACK: true, HEARTBEAT_SECONDS: 0.1, ...learner.bindings };
  [edge, impatient] = await Promise.all([
    startLocalEdge({ bindings }),
    startLocalEdge({ bindings: { ...bindings, LEARNER_TIMEOUT_SECONDS: SILENCE_SECONDS } }),
  ]);
  client = new VerkClient({ url: edge.url, retries: 0 });
});
beforeEach(() => {
  asked = [];
  use(playing());
});
afterAll(() => Promise.all([edge.stop(), impatient.stop(), learner.stop()]));

describe('a rollout', () => {
  it('gives a failed last attempt its feedback if asked, and makes no further attempt', async () => {
    const request = {
      problems: [{ ...sum, answer: '3' }],
      maxAttempts: 2,
      prompts: { user: '{problem}', feedback: 'No.', restate: true },
    };
    const told = async (finalFeedback) =>
      (await client.rollouts({ ...request, finalFeedback })).groups[0].trajectories[0].attempts.map(
        ({ feedback }) => feedback?.messages[0].content,
      );
    expect(await told(false)).toEqual(['No.\n\nWhat is 1 + 1?', undefined]);
    expect(await told(true)).toEqual(['No.\n\nWhat is 1 + 1?', 'No.\n\nWhat is 1 + 1?']);
    expect(asked).toHaveLength(4);
  });

  it('counts a restated problem against its size limit, once for each feedback', async () => {
    const request = { problems: [{ ...sum, question: 'x'.repeat(100_000) }], maxAttempts: 2, groupSize: 100 };
    await expect(client.rollouts({ ...request, prompts: { restate: true } })).rejects.toMatchObject({
      code: 'rollout_too_large',
    });
    expect(asked).toEqual([]);
  });

  it.each([1, 64])('on %i problems costs K subrequests', async (count) => {
    use(playing(() => ({ tokens: [25], finishReason: 'length' })));
    const { groups } = await client.rollouts({ problems: new Array(count).fill(chain), maxAttempts: 3, groupSize: 8 });
    expect(asked.map((request) => request.policyVersion)).toEqual([undefined, MOCK_VERSION, MOCK_VERSION]);
    expect(groups.flatMap((group) => group.trajectories.map(verdictsOf))).toEqual(new Array(count * 8).fill([0, 0, 0]));
  });

  it('asks in parts once the histories make a round large, with the results of small calls', async () => {
    const maxTokens = LIMITS.rolloutTokens / (2 * 8 * 4);
    const long = (seed) => ({ tokens: new Array(maxTokens).fill(1), text: `No ${seed}`, finishReason: 'length' });
    use(playing((_group, { seed }) => long(seed)));
    const callSizes = () => asked.splice(0).map(({ groups }) => groups.flatMap(({ samples }) => samples).length);
    const request = { problems: [sum], groupSize: 8, maxAttempts: 4, sampling: { maxTokens } };

    const { groups } = await client.rollouts({ ...request, problems: [sum, sum] });
    expect(callSizes()).toEqual([16, 16, ...new Array(8).fill(4)]);
    for (const problemOffset of [0, 1]) {
      expect((await client.rollouts({ ...request, problemOffset })).groups).toEqual([groups[problemOffset]]);
      expect(callSizes()).toEqual([8, 8, 8, 8]);
    }
  });

  it('that is brief is the full one without responses, details and hidden state', async () => {
    const request = { ...plan, problems: [chain, sum, { env: 'math' }], groupSize: 16 };
    const omitted = ['response', 'extracted', 'detail', 'move', 'problem'];
    const full = JSON.stringify(await client.rollouts(request), (key, value) =>
      omitted.includes(key) ? undefined : value,
    );
    // The client would drop these fields by itself, so the reply is also read as it is sent.
    const sent = await fetch(`${edge.url}/v1/rollouts`, {
      method: 'POST',
      body: JSON.stringify({ ...request, brief: true }),
    });
    expect(await sent.json()).toEqual(JSON.parse(full));
    expect(await client.briefRollouts(request)).toEqual(JSON.parse(full));
  });

  it('stops at a success, and hands back a failed attempt with its ids and feedback', async () => {
    const prompts = { user: 'Q: $& {problem}', feedback: 'Again.' };
    const { groups } = await client.rollouts({ problems: [sum], maxAttempts: 2, groupSize: 32, prompts });
    const verdicts = groups[0].trajectories.map((trajectory) => String(verdictsOf(trajectory)));
    expect(new Set(verdicts)).toEqual(new Set(['1', '0,1', '0,0']));
    const [{ prompt, samples }] = asked[1].groups;
    expect(prompt.messages).toEqual([{ role: 'user', content: 'Q: $& What is 1 + 1?' }]);
    const past = { tokens: [0], text: '\\boxed{1}', feedback: { messages: [{ role: 'user', content: 'Again.' }] } };
    expect(samples.map((sample) => sample.history)).toEqual(verdicts.filter((v) => v !== '1').map(() => [past]));
  });

  it('tells the policy the same whatever the answer or the trap', async () => {
    // Both routes are too long, and one of them meets the trap, so the verdicts' reasons differ.
    use(
      playing((group, sample) =>
        group.prompt.messages ? coinPolicy(group, sample) : { tokens: [25, 26, 28, 29], finishReason: 'stop' },
      ),
    );
    const shown = async (answer: string, trap: number | null): Promise<GenerateRequest[]> => {
      asked = [];
      await client.rollouts({
        ...plan,
        problems: [
          { ...sum, answer },
          { ...chain, trap },
        ],
      });
      return asked;
    };
    const first = await shown('31415', 28);
    expect(first).toHaveLength(2);
    expect(await shown('27182', null)).toEqual(first);
  });

  it('draws the trap for each trajectory, and keeps it across attempts', async () => {
    use(playing((_group, { history }) => ({ tokens: [26, 28 - history.length, 29], finishReason: 'stop' })));
    const [{ trajectories }] = (await client.rollouts({ ...plan, groupSize: 64 })).groups;
    const outcomes = trajectories.map((trajectory) => `${trajectory.problem?.trap}: ${verdictsOf(trajectory)}`);
    expect(new Set(outcomes)).toEqual(new Set(['27: 1', '28: 0,1']));
  });

  it('is the same in shards as whole, with a seed of its own for each sample', async () => {
    const problems = [chain, sum, chain, sum, chain];
    const seeds = (): number[] =>
      asked
        .splice(0)
        .flatMap(({ groups }) => groups.flatMap(({ samples }) => samples.map(({ seed }) => seed)))
        .sort();
    const whole = await client.rollouts({ ...plan, problems, seed: 9 });
    const wholeSeeds = seeds();
    const tail = await client.rollouts({ ...plan, problems: problems.slice(2), problemOffset: 2, seed: 9 });
    const head = await client.rollouts({ ...plan, problems: problems.slice(0, 2), seed: 9 });
    expect([...head.groups, ...tail.groups]).toEqual(whole.groups);
    expect(seeds()).toEqual(wholeSeeds);
    expect(new Set(wholeSeeds).size).toBe(wholeSeeds.length);
  });

  it.each([
    ['no env', {}],
    ['a start off the chain', { ...chain, start: 99 }],
    ['no way out', { env: 'maze', grid: 'S*E' }],
    ['an empty answer', { ...sum, answer: '' }],
  ])('errors only the group of a problem with %s, which the policy never sees', async (_name, broken) => {
    const clean = await client.rollouts({ ...plan, problemOffset: 1 });
    const { groups } = await client.rollouts({ ...plan, problems: [broken as typeof chain, chain] });
    expect(groups[0].trajectories).toEqual(new Array(4).fill({ attempts: [], error: expect.anything() }));
    expect(groups[1]).toEqual(clean.groups[0]);
    expect(asked.every((request) => request.groups.length === 1)).toBe(true);
  });

  it('errors only the trajectory whose sample failed', async () => {
    const good = { tokens: [25], finishReason: 'stop' };
    const samples = [{ error: { code: 'context_full', message: '' } }, { ...good, logProbs: [] }, good];
    use((_request, response) => response.end(JSON.stringify({ policyVersion: 0, completions: [samples] })));
    const [{ trajectories }] = (await client.rollouts({ ...plan, maxAttempts: 1, groupSize: 3 })).groups;
    expect(trajectories.map((one) => one.error?.code ?? verdictsOf(one))).toEqual(['context_full', 'bad_reply', [0]]);
  });
});

describe('a failing learner gives a named error and no verdict', () => {
  const stale = JSON.stringify({ error: { code: 'stale_policy', message: 'no' } });
  const faults: [string, number, string, Handler][] = [
    ['a 500', 502, 'learner_failed', (_, response) => response.writeHead(500).end('out of memory')],
    ['a redirect', 502, 'learner_failed', (_, response) => response.writeHead(307, { location: '/v1/generate' }).end()],
    [
      'a dropped connection',
      502,
      'learner_failed',
      (_, response) => response.write('{"poli', () => response.destroy()),
    ],
    ['half its JSON', 502, 'learner_failed', (_, response) => response.end('{"policyVersion":7,"completions":[[')],
    [
      'too few completions',
      502,
      'learner_failed',
      (_, response) => response.end('{"policyVersion":7,"completions":[[]]}'),
    ],
    [
      'oversized texts',
      422,
      'rollout_too_large',
      playing(() => ({ tokens: [], text: 'x'.repeat(8e5), finishReason: 'stop' })),
    ],
    ['a refused version', 409, 'stale_policy', (_, response) => response.writeHead(409).end(stale)],
    [
      'a change of version',
      409,
      'stale_policy',
      (request, response) => response.end(JSON.stringify({ ...replyOf(request), policyVersion: 8 })),
    ],
    [
      'an oversized reply',
      422,
      'rollout_too_large',
      (_, response) => response.end(Buffer.alloc(LIMITS.learnerBytes, ' ')),
    ],
  ];

  it.each(faults)('on %s in the second round', async (_name, status, code, fault) => {
    use((request, response) => (asked.length === 1 ? playing() : fault)(request, response));
    await expect(client.rollouts({ ...plan, groupSize: 32 })).rejects.toMatchObject({ status, code });
    expect(asked).toHaveLength(2);
  });

  it('on silence', async () => {
    use(() => {});
    const call = new VerkClient({ url: impatient.url, retries: 0 }).rollouts(plan);
    await expect(call).rejects.toMatchObject({ status: 504, code: 'learner_timeout' });
  });

  it('on a wrong token', async () => {
    const other = await clientOfAnotherEdge({ LEARNER_TOKEN: 'wrong' });
    await expect(other.rollouts(plan)).rejects.toThrow("503: the learner refused this Worker's LEARNER_TOKEN");
  });

  it('when it is down', async () => {
    const doomed = await startMockLearner();
    const other = await clientOfAnotherEdge(doomed.bindings);
    await doomed.stop();
    await expect(other.rollouts(plan)).rejects.toMatchObject({ status: 502, code: 'learner_failed' });
  });
});

describe('a slow generation', () => {
  /** The learner sends spaces until `release` is called. */
  function holdLearner(): { release(): void; closed: boolean } {
    const held = { release: () => {}, closed: false };
    use((request, response) => {
      const timer = setInterval(() => response.write(' '), 50);
      response.on('close', () => {
        clearInterval(timer);
        held.closed = true;
      });
      held.release = () => {
        clearInterval(timer);
        if (!response.writableEnded) playing()(request, response);
      };
    });
    return held;
  }
  const begin = ({ url }: LocalEdge, encoding: string): Promise<Response> =>
    fetch(`${url}/v1/rollouts`, {
      method: 'POST',
      headers: { 'accept-encoding': encoding },
      body: JSON.stringify({ ...plan, maxAttempts: 1 }),
    });

  // The learner answers only once the spaces have arrived here, so a reply that is buffered on the way never ends.
  it.each([
    ['identity', 3],
    ['gzip, br', 10 * SILENCE_SECONDS + 3],
  ])('is streamed under Accept-Encoding: %s for %i heartbeats, whatever the silence limit', async (encoding, beats) => {
    const held = holdLearner();
    let text = '';
    for await (const chunk of (await begin(impatient, encoding)).body ?? []) {
      text += Buffer.from(chunk).toString();
      if (text.length >= beats && asked.length > 0 && !text.trim()) held.release();
    }
    expect(JSON.parse(text).groups[0].trajectories).toHaveLength(4);
  });

  it('is dropped when the caller goes away', async () => {
    const held = holdLearner();
    const response = await begin(edge, 'identity');
    await vi.waitUntil(() => asked.length > 0, 30_000);
    await response.body?.cancel();
    await vi.waitFor(() => expect(held.closed).toBe(true), 30_000);
  });
});
