// The middleware in the real AI SDK, with its real OpenAI provider on a scripted `fetch`.
import { createOpenAI } from '@ai-sdk/openai';
import { generateText, Output, stepCountIs, streamText, tool, wrapLanguageModel } from 'ai';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { call, calling, refund, RULES } from '../../test/support/support-desk.js';
import { retryLoop } from './index.js';

const { default: check } = await import(`data:text/javascript,${encodeURIComponent(RULES)}`);
const usage = { prompt_tokens: 10, completion_tokens: 3 };

function modelPlaying(script, options = { check }) {
  const asked = [];
  const fetch = async (_url, { body }) => {
    asked.push(JSON.parse(body));
    const next = script.length > 1 ? script.shift() : script[0];
    if (next instanceof Response) return next;
    const message = typeof next === 'string' ? { role: 'assistant', content: next } : next;
    const finish_reason = message.tool_calls ? 'tool_calls' : 'stop';
    if (!asked.at(-1).stream) return Response.json({ choices: [{ index: 0, message, finish_reason }], usage });
    const delta = { ...message, tool_calls: message.tool_calls?.map((each, index) => ({ ...each, index })) };
    return new Response(`data: ${JSON.stringify({ choices: [{ index: 0, delta, finish_reason }], usage })}\n\n`);
  };
  const openai = createOpenAI({ baseURL: 'http://127.0.0.1:9/v1', apiKey: 'none', fetch });
  return { asked, model: wrapLanguageModel({ model: openai.chat('m'), middleware: retryLoop(options) }) };
}

describe.each(['generateText', 'streamText'])('%s', (kind) => {
  async function ask(model, more = {}) {
    const ran = [];
    const inputSchema = z.object({ order: z.string(), reason: z.enum(['damaged', 'late']) });
    const tools = { refund: tool({ inputSchema, execute: (input) => (ran.push(input), { done: true }) }) };
    const options = { model, tools, prompt: 'My order is late.', maxRetries: 0, ...more };
    if (kind === 'generateText') {
      const result = await generateText(options);
      return { ran, steps: result.steps, output: more.output && result.output };
    }
    let failure;
    const result = streamText({ ...options, onError: ({ error }) => void (failure = error) });
    await result.consumeStream();
    if (failure) throw failure;
    return { ran, steps: await result.steps, output: more.output && (await result.output) };
  }

  test('a call is mended by its schema and then by a rule, and the tool runs once', async () => {
    const { model, asked } = modelPlaying(
      [refund('A17', 'slow'), refund('A17'), refund('A71')].map((each) => calling(each)),
    );
    const { ran, steps } = await ask(model, { seed: 7 });
    expect(ran).toEqual([{ order: 'A71', reason: 'late' }]);
    expect(steps[0].providerMetadata.verk).toMatchObject({ accepted: true, checked: true, reason: 'tool_call' });
    expect(steps[0].usage).toMatchObject({ inputTokens: 30, outputTokens: 9 });
    expect(asked[2].messages.slice(1)).toMatchObject([
      { role: 'assistant', tool_calls: [refund('A17', 'slow')] },
      { role: 'tool', tool_call_id: 'c1', content: expect.stringContaining('must be "damaged" or "late", not "slow"') },
      { role: 'assistant', tool_calls: [refund('A17')] },
      { role: 'tool', tool_call_id: 'c1', content: 'No order A17.' },
    ]);
    expect([asked[0].seed, new Set(asked.map(({ seed }) => seed)).size]).toEqual([7, 3]);
  });

  test('the rules see earlier steps, and prose after a refusal is not accepted', async () => {
    const { model, asked } = modelPlaying([
      calling(refund('A71')),
      calling(refund('A71', 'late', 'c2')),
      'It is done.',
    ]);
    const { ran, steps } = await ask(model, { stopWhen: stepCountIs(3) });
    expect([ran.length, steps.length, steps[1].text]).toEqual([1, 2, 'It is done.']);
    expect(asked[2].messages.at(-1).content).toBe('A71 is refunded already.');
    expect(steps[1].providerMetadata.verk).toMatchObject({ accepted: false, reason: 'no_call' });
  });

  test('a call that is refused to the end is never run', async () => {
    const { model } = modelPlaying([calling(refund('A17'))], { check, maxAttempts: 2 });
    const { ran, steps } = await ask(model);
    expect([ran, steps[0].toolCalls, steps[0].finishReason]).toEqual([[], [], 'other']);
    const { reason, attempts } = steps[0].providerMetadata.verk;
    expect([reason, attempts[1].tool_calls]).toEqual(['out_of_attempts', [refund('A17')]]);
  });

  test('broken arguments are retried', async () => {
    const { model, asked } = modelPlaying([calling(call('refund', '{"order": A71}')), calling(refund('A71'))], {});
    expect((await ask(model)).ran).toHaveLength(1);
    expect(asked[1].messages.at(-1).content).toContain('not a JSON object: {"order": A71}');
  });

  test('structured output is mended, and loses its fence', async () => {
    const { model, asked } = modelPlaying(['{"age": "old"}', '```json\n{"age": 36}\n```'], {});
    const { output } = await ask(model, {
      tools: undefined,
      output: Output.object({ schema: z.object({ age: z.int() }) }),
    });
    expect([output, asked[1].messages.at(-1).role]).toEqual([{ age: 36 }, 'user']);
  });

  test("the provider's failure and the check's are thrown", async () => {
    const down = Response.json({ error: { message: 'overloaded' } }, { status: 503 });
    await expect(ask(modelPlaying([calling(refund('A17')), down]).model)).rejects.toThrow('overloaded');
    await expect(ask(modelPlaying(['crash']).model)).rejects.toThrow('the rules broke');
  });
});

test.each([
  [{ maxAttempt: 2 }, 'did you mean "maxAttempts"'],
  [{ check: { livecheck() {} } }, 'retryLoop: check: '],
  [{ check: { prompt() {}, verify() {} } }, 'has a prompt'],
])('bad options %# are refused at once', (options, words) => {
  expect(() => retryLoop(options)).toThrow(words);
});
