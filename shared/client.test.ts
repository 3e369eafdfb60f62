import { describe, expect, it } from 'vitest';
import { app } from '../edge/app.js';
import { range } from './arrays.js';
import { type ClientOptions, VerkClient } from './client.js';
import { computeAdvantages } from './estimators/advantages.js';
import { LIMITS } from './limits.js';
import { Rng } from './random.js';
import type { VerifyItem } from './schemas/verify.js';

const problem = { env: 'maze', grid: 'S.E' };
const item = (correct: boolean, padding = ''): VerifyItem => ({
  problem,
  response: `${padding}<answer>${correct ? 'RR' : 'R'}</answer>`,
});

/** A client of the app in this process. `faults` stand in for its first replies. */
function connect(options: Partial<ClientOptions> = {}, faults: Response[] = []) {
  const bodies: string[] = [];
  const client = new VerkClient({
    url: 'https://edge.example',
    key: 'k',
    retryDelayMs: 0,
    fetch: async (url, init) => {
      bodies.push(String(init.body));
      return faults.shift() ?? app.request(url, init, { API_KEYS: 'k', LOG_REQUESTS: false });
    },
    ...options,
  });
  return { client, bodies, batchSizes: () => bodies.map((body) => JSON.parse(body).items.length) };
}

describe('verify', () => {
  it('splits by count and keeps the order', async () => {
    const { client, batchSizes } = connect({ batchSize: 4 });
    const truths = range(10).map((n) => n % 3 === 0);
    expect(await client.verify(truths.map((truth) => item(truth)))).toMatchObject(
      truths.map((correct) => ({ correct })),
    );
    expect(batchSizes()).toEqual([4, 4, 2]);
  });

  it('splits by bytes, not characters', async () => {
    const { client, batchSizes } = connect({ batchBytes: 7000 });
    await client.verify(range(5).map(() => item(true, '√'.repeat(1000))));
    expect(batchSizes()).toEqual([2, 2, 1]);
  });

  it("stays within the Worker's limit whatever batchSize says, and sends no empty batch", async () => {
    const { client, batchSizes } = connect({ batchSize: Infinity });
    await client.verify([]);
    await client.verify(range(LIMITS.batchItems + 1).map(() => item(true)));
    expect(batchSizes()).toEqual([LIMITS.batchItems, 1]);
  });

  it.each([
    ['a null item', null, 'invalid_request'],
    ['a null response', { problem, response: null }, 'invalid_request'],
    ['NaN in a response', { problem, response: [NaN] }, 'invalid_request'],
    ['a BigInt', { problem: { env: 1n }, response: '' }, 'invalid_request'],
    ['a long response', item(true, 'x'.repeat(LIMITS.responseLength)), 'invalid_request'],
    ['a huge problem', { problem: 'x'.repeat(LIMITS.bodyBytes), response: '' }, 'body_too_large'],
    ['a huge maze', { problem: { env: 'maze', grid: '.'.repeat(1e5) }, response: '' }, 'invalid_request'],
    ['a deep problem', { problem: JSON.parse('['.repeat(40) + ']'.repeat(40)), response: '' }, 'body_too_deep'],
  ])('makes %s an error of that item alone', async (_name, bad, code) => {
    const results = await connect().client.verify([item(true), item(false), bad as VerifyItem, item(true)]);
    expect(results).toMatchObject([{ correct: true }, { correct: false }, { error: { code } }, { correct: true }]);
  });

  it('retries 429, 5xx and a reply with too few results', async () => {
    const faults = [
      new Response('', { status: 429 }),
      new Response('', { status: 503 }),
      Response.json({ results: [] }),
    ];
    const { client, bodies } = connect({}, faults);
    expect(await client.verify([item(true)])).toMatchObject([{ correct: true }]);
    expect(bodies).toHaveLength(4);
  });

  it('throws, and makes up no result, if the key is wrong or the Worker stays down', async () => {
    await expect(connect({ key: 'x' }).client.verify([item(true)])).rejects.toMatchObject({ code: 'unauthorized' });
    const down = range(2).map(() => new Response('', { status: 500 }));
    await expect(connect({ retries: 1 }, down).client.verify([item(true)])).rejects.toMatchObject({ status: 500 });
  });
});

describe('advantages', () => {
  const rng = new Rng(1);
  const maxAttempts = LIMITS.maxAttempts;
  const failed = new Array<number>(maxAttempts).fill(0);
  const groups = range(700).map(() => range(32).map(() => rng.pick([null, [0, 1], failed, failed, failed])));

  it('gives the result of one call when it has to split', async () => {
    const { client, bodies } = connect();
    const reply = await client.advantages({ estimator: 'cal', maxAttempts, groups });
    expect(bodies).toHaveLength(2);
    expect(JSON.stringify(reply) === JSON.stringify(computeAdvantages(groups, { estimator: 'cal', maxAttempts }))).toBe(
      true,
    );
  });

  it("splits al's values with their groups", async () => {
    const values = groups.map((group) => group.map((verdicts) => verdicts && verdicts.map(() => rng.next())));
    const settings = { estimator: 'al' as const, maxAttempts };
    const reply = await connect().client.advantages({ ...settings, groups, values });
    expect(JSON.stringify(reply) === JSON.stringify(computeAdvantages(groups, settings, values))).toBe(true);
  });

  it('names a faulty group by its place in the whole', async () => {
    const request = { estimator: 'cal' as const, maxAttempts, groups: [...groups, [[0]]] };
    await expect(connect().client.advantages(request)).rejects.toThrow('groups[700][0]');
  });

  it('refuses a reply of another shape', async () => {
    const reply = Response.json(computeAdvantages([[[1]]], { estimator: 'tl', maxAttempts: 2 }));
    const request = { estimator: 'tl' as const, maxAttempts: 2, groups: [[[0, 1]]] };
    await expect(connect({ retries: 0 }, [reply]).client.advantages(request)).rejects.toThrow('not shaped like');
  });
});

it('calls /health and /v1/problems', async () => {
  const { client } = connect();
  expect(await client.health()).toMatchObject({ status: 'ok' });
  expect((await client.problems({ env: 'maze', count: 3, size: 5 })).problems).toHaveLength(3);
});

it('asks for prompts and feedback, and refuses bad wording before it can pass for bad items', async () => {
  const { client } = connect({ batchSize: 1 });
  const { prompts } = await client.prompts({ problems: [problem], prompts: { user: '{problem}' } });
  expect(prompts).toEqual([{ messages: [{ role: 'user', content: 'S.E' }] }]);
  const results = await client.verify([item(true), item(false)], { feedback: true, prompts: { feedback: 'No.' } });
  expect(results.map((result) => result.feedback)).toEqual([undefined, 'No.']);
  await expect(client.verify([item(true)], { prompts: { user: 'Solve it' } })).rejects.toThrow('{problem}');
});

it('refuses a batch size of 0', () => {
  expect(() => connect({ batchSize: 0 })).toThrow('batchSize');
});

it('a batch that Cloudflare ends at the CPU limit is halved', async () => {
  const fetch = async (_url, { body }) => {
    const { items } = JSON.parse(body);
    if (items.length > 2) return new Response('error code: 1102', { status: 503 });
    return Response.json({ results: items.map(() => ({ correct: true, reason: 'correct', extracted: null })) });
  };
  const items = Array(7).fill({ problem: { env: 'code' }, response: '' });
  const results = await new VerkClient({ url: 'http://127.0.0.1:1', fetch, retries: 0 }).verify(items);
  expect(results.map(({ correct }) => correct)).toEqual(Array(7).fill(true));
});
