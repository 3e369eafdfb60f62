import { expect, test, vi } from 'vitest';
import { runLoop } from './index.js';

const user = (content) => ({ role: 'user', content });
const replying = (...replies) => vi.fn(async () => replies.shift());
const TASK = {
  prompt: ({ question }) => question,
  liveCheck: (_problem, text, { attempt }) => ({ accepted: text === 'ok', feedback: `Not ${text} (${attempt}).` }),
  verify: () => Promise.reject(new Error('there is no answer key in service')),
};
const loop = (options) => runLoop({ task: TASK, problem: { question: 'Why?' }, model: replying('ok'), ...options });

test('the model is asked again with the feedback, until the live check accepts', async () => {
  const model = replying('no', { role: 'assistant', content: 'ok' });
  const onTrajectory = vi.fn();
  const result = await loop({ model, onTrajectory, prompts: { user: 'Q: {problem}' } });
  expect(result).toEqual({
    accepted: true,
    checked: true,
    reason: 'accepted',
    message: { role: 'assistant', content: 'ok' },
    attempts: [{ content: 'no', feedback: 'Not no (1).' }, { content: 'ok' }],
  });
  const retry = [user('Q: Why?'), { role: 'assistant', content: 'no' }, user('Not no (1).')];
  expect(model.mock.calls[1][0].messages).toEqual(retry);
  expect(onTrajectory.mock.calls).toEqual([[{ ...result, problem: { question: 'Why?' }, messages: [retry[0]] }]]);
});

test("a built-in task goes by its name, and a json problem's formats are checked", async () => {
  const problem = { question: 'When?', schema: { format: 'date' } };
  expect(await loop({ task: 'json', problem, model: replying('"soon"', '"later"'), maxAttempts: 2 })).toMatchObject({
    accepted: false,
    reason: 'out_of_attempts',
    message: { content: '"later"' },
    attempts: Array(2).fill({ feedback: expect.stringContaining('must be a date') }),
  });
});

test('a check gets the secrets that its task lists, and no result or error shows one', async () => {
  const secrets = { TOKEN: 'a/b-secret', OTHER: 'another' };
  const liveCheck = vi.fn((_problem, text, { secrets: { TOKEN } }) => {
    if (text === 'throw') throw new Error(`GET /?key=${encodeURIComponent(TOKEN)}`);
    return text === 'odd' ? [TOKEN.repeat(20)] : { accepted: false, feedback: `Denied for ${TOKEN}.` };
  });
  const ask = (text, more) =>
    loop({ task: { ...TASK, secrets: ['TOKEN'], liveCheck }, model: replying(text), maxAttempts: 1, secrets, ...more });
  expect((await ask('no')).attempts[0].feedback).toBe('Denied for [key].');
  expect(liveCheck.mock.calls[0][2]).toEqual({
    calls: [],
    attempt: 1,
    secrets: { TOKEN: 'a/b-secret' },
    signal: expect.any(AbortSignal),
  });
  await expect(ask('throw')).rejects.toThrow(/key=\[key\]$/);
  await expect(ask('odd')).rejects.toThrow('returned ["[key][key]');
  const model = replying('no');
  await expect(ask('no', { secrets: {}, model })).rejects.toThrow('the secret TOKEN is missing');
  expect(model).not.toHaveBeenCalled();
});

test("a check's signal aborts at its time-out, and when the caller gives up", async () => {
  const caller = new AbortController();
  const reasons = [];
  const waiting =
    (then) =>
    (_problem, _text, { signal }) =>
      new Promise((_resolve, reject) => {
        signal.addEventListener('abort', () => reject(reasons[reasons.push(signal.reason) - 1]));
        then?.();
      });
  await expect(loop({ task: { ...TASK, timeoutSeconds: 0.01, liveCheck: waiting() } })).rejects.toThrow('timed out');
  const task = { ...TASK, liveCheck: waiting(() => caller.abort('gone')) };
  await expect(loop({ task, signal: caller.signal })).rejects.toBe('gone');
  expect(reasons).toEqual([expect.any(Error), 'gone']);
});

test.each([
  [{ model: () => Promise.reject(new Error('no credit')) }, 'no credit'],
  [{ model: replying(undefined) }, "model must return text or an assistant's message"],
  [{ model: replying({ text: 'ok' }) }, 'content: is required'],
  [{ task: { ...TASK, liveCheck: undefined } }, 'verify threw Error: there is no answer key'],
  [{ task: 'quiz' }, '"quiz" is unknown'],
  [{ task: { verify: () => true } }, 'task has no prompt, and so is a check of chats'],
  [{ task: 'markov', problem: { hubs: 2, statesPerHub: 4, start: 0 } }, 'has no chat prompt'],
  [{ task: { ...TASK, secrets: 'TOKEN' } }, 'secrets: must be a list'],
  [{ maxAttempts: 0 }, 'maxAttempts'],
  [{ maxAttempt: 2 }, 'did you mean "maxAttempts"'],
])('fault %# is thrown, and is never a failed attempt', async (options, words) => {
  await expect(loop(options)).rejects.toThrow(words);
});
