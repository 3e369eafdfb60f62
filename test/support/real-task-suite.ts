// Chats, scores and live checks, in any language. `source` is the same task in one of them:
// its prompt is the problem's `chat`; the live check accepts a response with "ok"; `verify` returns the problem's `verdict`.
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { openTransport } from '../../learner/transport/open-transport.js';
import { configSchema } from '../../learner/runs/config/schema.js';
import { VersionedSampler } from '../../learner/samplers/versioned-sampler.js';
import { project } from './task-suite.js';

const say = (role, content) => ({ role, content });
const CHAT = [say('system', 'S'), say('user', 'U1'), say('assistant', 'A1'), say('user', 'U2')];
const SECRET = { correct: false, score: 0.5, feedback: 'KEY', detail: 'KEY', reason: 'KEY', extracted: 'KEY' };
const problem = (fields) => ({ env: 'real', chat: CHAT, verdict: SECRET, ...fields });

export function realTaskSuite(ending, source) {
  const notes = [];
  let transport;
  beforeAll(async () => {
    const envs = [join(project({ [`real.${ending}`]: source }), `real.${ending}`)];
    transport = await openTransport(
      { edge: configSchema.shape.edge.parse({}), envs },
      { note: (line) => notes.push(line) },
    );
  });
  afterAll(() => transport.close());

  const prompt = async (chat, prompts?) =>
    (await transport.client.prompts({ problems: [problem({ chat })], prompts })).prompts[0];
  const verify = async (verdict, response = 'ok') =>
    (await transport.client.verify([{ problem: problem({ verdict }), response }], { feedback: true }))[0];
  async function play(responses, fields, prompts?) {
    const seen = [];
    const sampler = new VersionedSampler(async (requests) => {
      seen.push(...requests);
      return requests.map(({ history }) => ({
        response: responses[history.length],
        tokens: [1],
        finishReason: 'stop',
      }));
    });
    const request = { problems: [problem(fields)], groupSize: 2, maxAttempts: 3, sampling: { maxTokens: 1 }, prompts };
    return { attempts: (await transport.rollouts(request, sampler))[0].trajectories[0].attempts, seen };
  }

  test('a chat reaches the model whole, and the wording applies to its last message', async () => {
    expect(await prompt(CHAT)).toEqual({ messages: CHAT });
    const worded = await prompt(CHAT, { system: 'T', user: 'Q: {problem}' });
    expect(worded.messages).toEqual([say('system', 'T'), CHAT[1], CHAT[2], say('user', 'Q: U2')]);
    const { seen } = await play(['no', 'ok'], {}, { restate: true });
    expect(seen.at(-1)).toMatchObject({
      prompt: { messages: CHAT },
      history: [{ feedback: { messages: [say('user', 'Say ok.\n\nU2')] } }],
    });
  });

  test.each([[[]], [CHAT.slice(0, 3)], [[say('robot', 'R'), CHAT[1]]], [[say('user', 5)]]])(
    '%j is no chat',
    async (chat) => {
      expect((await prompt(chat)).error.message).toMatch(/real\.\w+:\d+: prompt returned .* not a chat/);
    },
  );

  test('a score is kept, and anything but a number from 0 to 1 is an error', async () => {
    expect(await verify(SECRET)).toMatchObject({ correct: false, score: 0.5, accepted: true });
    expect(await verify(true)).not.toHaveProperty('score');
    for (const score of [87, -1, '0.5', true]) {
      expect((await verify({ correct: true, score })).error).toMatchObject({
        code: 'verifier_failed',
        message: expect.stringContaining('score'),
      });
    }
    expect((await verify('nan')).error.code).toBe('verifier_failed');
  });

  test('an unknown field gets one warning, which names the nearest', async () => {
    const [verdict, warning] = [
      { correct: false, feedbak: 'x' },
      'verify: "feedbak" is not read; did you mean "feedback"?',
    ];
    expect((await verify(verdict)).warning).toBe(warning);
    await play(['no', 'no', 'no'], { verdict });
    expect(notes).toEqual([`Warning: ${warning}`]);
  });

  test('the live check alone ends a trajectory', async () => {
    const marks = async (...args) => (await play(...args)).attempts.map(({ correct, accepted }) => [correct, accepted]);
    expect(await marks(['ok'], {})).toEqual([[false, true]]);
    expect(await marks(['no', 'ok'], { verdict: true })).toEqual([
      [true, false],
      [true, true],
    ]);
  });

  test('nothing from verify reaches the policy, whatever the wording', async () => {
    for (const prompts of [{}, { feedback: '{detail} {reason} {extracted}' }]) {
      const seen = JSON.stringify((await play(['no', 'no', 'no'], {}, prompts)).seen);
      expect(seen).toContain('Say ok.');
      expect(seen).not.toContain('KEY');
    }
    expect((await verify(SECRET, 'no')).feedback).toBe('Say ok.');
    expect(await verify(SECRET, 'ok')).not.toHaveProperty('feedback');
  });

  test('the live check runs alone on a problem without its answer', async () => {
    const items = [
      ...['ok', '<think>ok</think>no'].map((response) => ({ problem: { env: 'real' }, response })),
      { problem: { env: 'math', answer: 1 }, response: '1' },
    ];
    expect(await transport.client.liveCheck(items)).toEqual([
      { accepted: true },
      { accepted: false, feedback: 'Say ok.' },
      { error: expect.objectContaining({ code: 'no_live_check' }) },
    ]);
  });
}
