// Node's clients against `verk serve --check`, each with its defaults and only its base URL changed.
import { createAnthropic } from '@ai-sdk/anthropic';
import { createOpenAI } from '@ai-sdk/openai';
import Anthropic from '@anthropic-ai/sdk';
import { betaZodTool } from '@anthropic-ai/sdk/helpers/beta/zod';
import { zodOutputFormat } from '@anthropic-ai/sdk/helpers/zod';
import { generateText, Output, stepCountIs, streamText, tool } from 'ai';
import OpenAI from 'openai';
import { zodFunction, zodResponseFormat, zodResponsesFunction, zodTextFormat } from 'openai/helpers/zod';
import { beforeEach, describe, expect, test } from 'vitest';
import { z } from 'zod';
import { MENDED, openShop, RECAP, REFUND } from '../support/shop.js';

// It warns of every model that is not Anthropic's own.
globalThis.AI_SDK_LOG_WARNINGS = false;

const shop = openShop();
const [model, apiKey] = ['only', 'unused on loopback'];
const user = (content) => ({ role: 'user', content });

const Refund = z.object({ order: z.string(), reason: z.enum(['damaged', 'late']) });
/** The app's tools, and the refunds that it was asked to make. */
const TOOLS = [
  { name: 'find_order', schema: z.object({ item: z.string() }), run: () => 'A71' },
  { name: 'refund', schema: Refund, run: (refund) => refunds.push(refund) && 'done' },
];
let refunds;
beforeEach(() => void (refunds = []));

/** `turn` runs the tools until the model answers in words, adds all that to the messages, and gives the words. */
async function converse(turn) {
  const messages = [user('Refund my mug.')];
  expect(await turn(messages)).toBe('It is refunded.');
  expect(refunds).toEqual([REFUND]);
  expect(await turn([...messages, user('Thanks.')])).toBe(RECAP);
}
const FORM = [user('Fill in the form for A71.')];

describe.each([false, true])('with stream = %s', (stream) => {
  test("OpenAI's chat completions", async () => {
    const { completions } = new OpenAI({ baseURL: shop.url, apiKey }).chat;
    const tools = TOOLS.map(({ name, schema, run }) => zodFunction({ name, parameters: schema, function: run }));
    await converse(async (messages) => {
      const runner = completions.runTools({ model, messages, tools, stream });
      const words = await runner.finalContent();
      messages.splice(0, Infinity, ...runner.messages);
      if (words !== RECAP) expect(runner.allChatCompletions()[1].verk).toMatchObject(MENDED);
      return words;
    });
    const request = { model, messages: FORM, response_format: zodResponseFormat(Refund, 'form') };
    const reply = await (stream ? completions.stream(request).finalChatCompletion() : completions.parse(request));
    expect(reply).toMatchObject({ choices: [{ message: { parsed: REFUND } }], verk: MENDED });
  });

  test("OpenAI's responses", async () => {
    const { responses } = new OpenAI({ baseURL: shop.url, apiKey });
    const ask = (request) => (stream ? responses.stream(request).finalResponse() : responses.parse(request));
    const tools = TOOLS.map(({ name, schema }) => zodResponsesFunction({ name, parameters: schema }));
    await converse(async (input) => {
      for (;;) {
        const { output, output_text: words, verk } = await ask({ model, input, tools });
        input.push(...output);
        const call = output.find(({ type }) => type === 'function_call');
        if (!call) return words;
        if (call.name === 'refund') expect(verk).toMatchObject(MENDED);
        const result = TOOLS.find(({ name }) => name === call.name).run(call.parsed_arguments);
        input.push({ type: 'function_call_output', call_id: call.call_id, output: result });
      }
    });
    const reply = await ask({ model, input: FORM, text: { format: zodTextFormat(Refund, 'form') } });
    expect([reply.output_parsed, reply.verk]).toMatchObject([REFUND, MENDED]);
  });

  test("Anthropic's messages", async () => {
    const client = new Anthropic({ baseURL: shop.origin, apiKey });
    const tools = TOOLS.map(({ name, schema, run }) =>
      betaZodTool({ name, description: '', inputSchema: schema, run }),
    );
    await converse(async (messages) => {
      const runner = client.beta.messages.toolRunner({ model, max_tokens: 99, messages, tools, stream });
      for await (const step of runner) {
        const { content, verk } = stream ? await step.finalMessage() : step;
        if (content[0].name === 'refund') expect(verk).toMatchObject(MENDED);
      }
      messages.splice(0, Infinity, ...runner.params.messages);
      return (await runner.done()).content[0].text;
    });
    const request = { model, max_tokens: 99, messages: FORM, output_config: { format: zodOutputFormat(Refund) } };
    const reply = await (stream ? client.messages.stream(request).finalMessage() : client.messages.parse(request));
    expect([reply.parsed_output, reply.verk]).toMatchObject([REFUND, MENDED]);
  });

  test.each([
    ['@ai-sdk/openai', (settings) => createOpenAI(settings)],
    ["@ai-sdk/openai's chat", (settings) => createOpenAI(settings).chat],
    ['@ai-sdk/anthropic', (settings) => createAnthropic(settings)],
  ])('the AI SDK with %s', async (_name, provider) => {
    const ask = (request) =>
      (stream ? streamText : generateText)({ model: provider({ baseURL: shop.url, apiKey })(model), ...request });
    const tools = Object.fromEntries(
      TOOLS.map(({ name, schema, run }) => [name, tool({ inputSchema: schema, execute: run })]),
    );
    await converse(async (messages) => {
      const result = await ask({ messages: [...messages], tools, stopWhen: stepCountIs(3) });
      messages.push(...(await result.response).messages);
      return result.text;
    });
    const result = await ask({ messages: FORM, output: Output.object({ schema: Refund }) });
    expect(await result.output).toEqual(REFUND);
    expect(await result.usage).toMatchObject({ inputTokens: 21, outputTokens: 12 });
  });
});
