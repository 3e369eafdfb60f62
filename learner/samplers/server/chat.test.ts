import OpenAI from 'openai';
import { expect, test } from 'vitest';
import { byteCodec } from '../../model/codecs/byte-codec.js';
import { tokenSampler } from '../token-sampler.js';
import { samplerApp } from './app.js';

const tools = [{ type: 'function', function: { name: 'add', parameters: { type: 'object' } } }];
const messages = [{ role: 'user', content: 'Add.' }];
const CALL = '<tool_call>{"name": "add", "arguments": {"a": 12345678901234567890}}</tool_call>';

/** A model that always says `text`, as far as its cap allows. */
function saying(text) {
  const read = [];
  const said = byteCodec.encodeAttempt({}, text);
  const sample = async (requests) =>
    requests.map(({ context, maxTokens }) => {
      read.push(byteCodec.decode(context));
      return { tokens: said.slice(0, maxTokens), finishReason: said.length > maxTokens ? 'length' : 'stop' };
    });
  const sampler = tokenSampler({ sample }, byteCodec, { vocabularySize: 258, maxPositions: 1000 });
  const served = { sample: (...call) => sampler.sample(...call), chat: { name: 'm', codec: byteCodec } };
  const app = samplerApp(() => served, 'token');
  const client = new OpenAI({ baseURL: 'http://127.0.0.1/v1', apiKey: 'token', maxRetries: 0, fetch: app.request });
  const body = (more) => ({ model: 'm', messages, tools, max_tokens: 200, ...more });
  const ask = async (more) => (await client.chat.completions.create(body(more))).choices[0];
  return { read, ask, stream: () => client.chat.completions.stream(body()).finalChatCompletion() };
}

const called = {
  id: expect.stringMatching(/^call_/),
  type: 'function',
  function: { name: 'add', arguments: '{"a": 12345678901234567890}' },
};

test('calls come as tool_calls, whole or streamed, and their results reach the model', async () => {
  const { read, ask, stream } = saying(CALL + CALL);
  const choice = { finish_reason: 'tool_calls', message: { content: null, tool_calls: [called, called] } };
  const { message } = await ask();
  expect([await ask(), (await stream()).choices[0]]).toMatchObject([choice, choice]);
  const results = message.tool_calls.map(({ id }, at) => ({ role: 'tool', tool_call_id: id, content: `Sum ${at}` }));
  await ask({ messages: [...messages, message, ...results] });
  expect(read.at(-1)).toBe(`${JSON.stringify(tools[0].function)}\nAdd.\n${CALL}${CALL}\nSum 0\nSum 1`);
  expect((await ask({ parallel_tool_calls: false })).message.tool_calls).toEqual([called]);
});

test('a call that the cap cuts is a broken call, and with tool_choice none there is no call', async () => {
  const { ask } = saying(CALL);
  expect(await ask({ max_tokens: 45 })).toMatchObject({
    finish_reason: 'length',
    message: { content: null, tool_calls: [{ function: { name: 'add', arguments: CALL.slice(0, 45) } }] },
  });
  expect((await ask({ tool_choice: 'none' })).message).toEqual({ role: 'assistant', content: CALL, refusal: null });
});

test.each([
  [{ tool_choice: 'required' }, 'tool_choice'],
  [{ stop: ['}'] }, 'stop'],
  [{ tools: [{ type: 'custom' }] }, 'tools[0]'],
  [{ tools: 'add' }, 'tools'],
  [{ messages: [{ role: 'user', content: [{ type: 'image_url' }] }] }, 'messages[0]'],
  [{ tools: [{ type: 'function', function: { name: 'add', description: 'x'.repeat(40_000) } }] }, 'over 1000'],
])('refusal %#', async (more, named) => {
  await expect(saying(CALL).ask(more)).rejects.toThrow(named);
});
