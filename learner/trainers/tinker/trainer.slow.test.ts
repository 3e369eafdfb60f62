import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { Bigram } from '../../../test/support/stand-ins/bigram.js';
import { largestGap } from '../../../test/support/naive-decoder.js';
import { scratchFolder } from '../../../test/support/scratch.js';
import { HOSTED, SKYRL, standIn, tinkerConfig, tinkerTrainer } from '../../../test/support/tinker.js';
import { openSavedModel } from './open.js';

const ADAMW = { learningRate: 0.003, betas: [0.9, 0.95], weightDecay: 0, maxGradientNorm: false };
/** The first two want opposite things of one token, and the short one wins only if rows are averaged. */
const ROWS = [
  { tokens: [1, 2], scored: [1], slope: -1 },
  { tokens: [7, 7, 7, 7, 7, 7, 1, 2, 3], scored: [7, 8], slope: 1.5 },
  { tokens: [4, 5, 6], scored: [2], slope: -0.25 },
  { tokens: [4, 5, 6], scored: [1, 2], slope: -0.5 },
];
const scores = async (trainer) => (await trainer.logProbs(ROWS, 'policy')).logProbs;
async function step(trainer) {
  await trainer.forwardBackward(ROWS, {}, (row) => ROWS[row].slope);
  return trainer.optimStep(ADAMW);
}

/** The same step on the model itself, with no server between. */
const exact = new Bigram();
for (const { tokens, scored, slope } of ROWS)
  for (const at of scored) exact.backward(tokens[at - 1], tokens[at], slope);
const NORM = exact.step({ learning_rate: 0.003, beta1: 0.9, beta2: 0.95, eps: 1e-8 }, 1);
const STEPPED = ROWS.map(({ tokens, scored }) => scored.map((at) => exact.logProbs(tokens[at - 1])[tokens[at]]));

afterEach(() => vi.unstubAllEnvs());

test.each([
  [{}, 'sums'],
  [{ ...SKYRL, mostRows: 2 }, "each row's tokens and the rows of a step"],
  [{ means: 'tokens', mostRows: 2 }, 'the tokens of a call'],
  [{ ...SKYRL, hidesNorm: true }, "each row's tokens"],
  [{ hidesNorm: true }, 'sums'],
])("the gradient is verk's own on a server with %j", async (habits, said) => {
  const trainer = await tinkerTrainer(await standIn(habits));
  expect(await step(trainer)).toEqual(habits.hidesNorm ? null : expect.closeTo(NORM, 3));
  expect(largestGap(await scores(trainer), STEPPED)).toBeLessThan(1e-5);
  expect(trainer.notes[1]).toContain(said);
});

test.each([
  [{ dropsClipping: true }, { update: { maxGradientNorm: 0.5 } }, /^update\.maxGradientNorm: .* does not clip/],
  [{ dropsBetas: true }, { update: { betas: [0.8, 0.9] } }, /^update\.betas: /],
  [{}, { lora: { rank: 4, alpha: 16 } }, /^lora\.alpha: .* always uses 32/],
  [{}, { lora: { rank: 4, targets: ['q_proj'] } }, /^lora\.targets: /],
  [{}, { lora: { rank: 0 } }, /^lora\.rank: /],
  [{}, { sampling: { temperature: 0.7 } }, /^sampling\.temperature: .*trainer\.untempered/],
  [{ samplerGap: -0.3 }, {}, /differ by 0.30 a token.* raise sampler.maxGap/],
  [{ mostModels: 0 }, {}, /stop other runs or start it with a higher max_lora_adapters/],
])('a server with %j refuses %j by name, and is left with no model', async (habits, settings, message) => {
  const server = await standIn(habits);
  await expect(tinkerTrainer(server, settings)).rejects.toThrow(message);
  expect(server.models.size).toBe(0);
});

test('a default that the server drops is told, and settings that it keeps to are not', async () => {
  expect((await tinkerTrainer(await standIn(SKYRL))).notes.slice(2)).toEqual([
    expect.stringMatching(/^Warning: update.maxGradientNorm/),
  ]);
  expect(
    (await tinkerTrainer(await standIn(), { update: { maxGradientNorm: 0.5, betas: [0.8, 0.9] } })).notes,
  ).toHaveLength(2);
});

test.each([
  [{}, true],
  [SKYRL, false],
])('a sampler outlives an update only where it has weights of its own: %j', async (habits, keeps) => {
  const trainer = await tinkerTrainer(await standIn(habits), { overlap: true, update: { epochs: 2 } });
  expect(trainer.keepsSampler).toBe(keeps);
});

test("the context is the shorter of the server's and the model's", async () => {
  const own = (await tinkerTrainer(await standIn(HOSTED))).maxPositions;
  const lengths = [];
  for (const contextLength of [40, own + 1]) {
    const server = await standIn({ ...HOSTED, contextLength });
    const saved = await openSavedModel(undefined, tinkerConfig(server), {}, () => {});
    await saved.session.close();
    lengths.push((await tinkerTrainer(server)).maxPositions, saved.maxPositions);
  }
  expect(lengths).toEqual([40, 40, own, own]);
});

test('a model that the server only samples from is refused', async () => {
  const server = await standIn(HOSTED);
  const supported_models = [{ model_name: server.baseModel, trainable: false }, { model_name: 'org/newer' }];
  server.intercept = async (route, _call, normal) =>
    route === 'get_server_capabilities' ? { body: { supported_models } } : normal();
  await expect(tinkerTrainer(server)).rejects.toThrow('it trains org/newer. Set model.path');
});

test('a tokenizer that is Python code is refused as that', async () => {
  const path = scratchFolder();
  const auto_map = { AutoTokenizer: ['tokenization_kimi.TikTokenTokenizer', null] };
  writeFileSync(join(path, 'tokenizer_config.json'), JSON.stringify({ auto_map }));
  await expect(tinkerTrainer(await standIn(HOSTED), { model: { path } })).rejects.toThrow(
    /no tokenizer.json, and its tokenizer is Python code .*choose another model/,
  );
});

test('an unknown model is answered with those that the server has', async () => {
  const server = await standIn();
  const trainer = { kind: 'tinker', url: server.url, model: 'org/other' };
  await expect(tinkerTrainer(server, { trainer })).rejects.toThrow(
    `does not train org/other; it trains ${server.baseModel}. Set model.path to one of those`,
  );
});

test.each([false, true])(
  'the key gets in, and a wrong one is named but not shown, with a token = %s',
  async (wantsToken) => {
    const server = await standIn({ key: 'tml-right-key', wantsToken });
    vi.stubEnv('TINKER_API_KEY', 'tml-wrong-key');
    await expect(tinkerTrainer(server)).rejects.toThrow(/Invalid API key \[key\]; set TINKER_API_KEY/);
    vi.stubEnv('TINKER_API_KEY', 'tml-right-key');
    expect(await step(await tinkerTrainer(server))).toBeCloseTo(NORM, 3);
  },
);

/** Spoils the first call that `isChosen` picks, after the server has carried it out. */
function spoilOnce(server, isChosen, answer) {
  server.intercept = async (route, call, normal) => {
    const reply = await normal();
    if (!isChosen(route, call)) return reply;
    server.intercept = undefined;
    return answer;
  };
}
const BACKWARD = (route, call) => route === 'forward_backward' && !call.forwardOnly;
const named = (name) => (route) => route === name;

test.each([
  ['a backward pass', BACKWARD, 'drop'],
  ['an optimiser step', named('optim_step'), { status: 502, body: {} }],
  ['a poll', named('retrieve_future'), 'drop'],
  ['a poll, with 408', named('retrieve_future'), { status: 408, body: {} }],
  [
    "a backward pass's poll, with 410",
    (route, { request_id }) => route === 'retrieve_future' && /\/2$/.test(request_id),
    { status: 410, body: {} },
  ],
])('the lost reply to %s applies nothing twice', async (_name, isChosen, answer) => {
  const server = await standIn();
  const trainer = await tinkerTrainer(server);
  spoilOnce(server, isChosen, answer);
  expect(await step(trainer)).toBeCloseTo(NORM, 3);
  expect([server.intercept, largestGap(await scores(trainer), STEPPED) < 1e-5]).toEqual([undefined, true]);
});

test('a server that would carry out a call twice is never sent it again', async () => {
  const server = await standIn({ repeatsCalls: true });
  const trainer = await tinkerTrainer(server);
  spoilOnce(server, BACKWARD, 'drop');
  await expect(step(trainer)).rejects.toMatchObject({ code: 'trainer_lost' });
});

test('a paused queue is waited for and told, and one that stays full says what to do', async () => {
  const server = await standIn();
  const trainer = await tinkerTrainer(server);
  spoilOnce(server, named('retrieve_future'), { body: { type: 'try_again', queue_state: 'paused_capacity' } });
  await step(trainer);
  expect(trainer.notes.at(-1)).toMatch(/queue .* is full \(paused_capacity\)/);
  trainer.session.api.patience[429] = 0.01;
  server.intercept = async () => ({ status: 429, body: { detail: 'busy' } });
  await expect(scores(trainer)).rejects.toThrow(/queue is full, so .* lower sampler\.concurrency/);
});
