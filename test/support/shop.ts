// A shop's assistant for real clients to call: `verk serve` with a rule, before a stand-in that errs twice a refund.
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { afterAll, beforeAll, expect } from 'vitest';
import { close, listen } from '../../learner/base/listen.js';
import { startVerk } from './cli.js';
import { scratchFolder } from './scratch.js';

/** An order may be refunded only if the conversation has named it. */
const CHECK = `export default {
  liveCheck({ messages }, response, { calls }) {
    const [order] = /A\\d\\d/.exec(response + JSON.stringify(calls)) ?? [];
    return !order || JSON.stringify(messages).includes(order) || { accepted: false, feedback: 'No order ' + order + '.' };
  },
};`;

export const REFUND = { order: 'A71', reason: 'damaged' };
const FEEDBACK = [/\/reason.*"damaged"/s, /No order A17\./];
/** A reply's `verk`, after one retry for the schema and one for the rule. */
export const MENDED = {
  ...{ accepted: true, checked: true },
  attempts: [...FEEDBACK.map((pattern) => ({ feedback: expect.stringMatching(pattern) })), {}],
};
/** The answer to "Thanks.", which proves that all that went before has reached the model. */
export const RECAP = 'Refund my mug. | Let me look. | find_order | A71 | refund | done | It is refunded. | Thanks.';

const call = (name, args) => ({
  id: `call_${crypto.randomUUID()}`,
  type: 'function',
  function: { name, arguments: JSON.stringify(args) },
});

/** As real servers do, it refuses a history in which calls and results do not pair up. */
function isPaired(messages) {
  const due = [];
  for (const { role, tool_calls: calls, tool_call_id: id } of messages) {
    if (role === 'tool' ? due.shift() !== id : due.length > 0) return false;
    due.push(...(calls ?? []).map((each) => each.id));
  }
  return due.length === 0;
}

/** It goes by the last message alone, so it mends a refund only if the feedback has reached it. */
function replyTo({ messages, tools = [] }) {
  const last = messages.at(-1).content;
  const names = tools.map((tool) => tool.function.name);
  if (last === 'Refund my mug.') {
    return {
      reasoning_content: 'Which order?',
      content: 'Let me look.',
      tool_calls: [call('find_order', { item: 'mug' })],
    };
  }
  if (last === 'done') return { content: 'It is refunded.' };
  if (last === 'Thanks.') {
    const words = messages.flatMap((each) => [each.content, ...(each.tool_calls ?? []).map((c) => c.function.name)]);
    // pydantic-ai sends reasoning back inside the text.
    return {
      content: words
        .filter(Boolean)
        .join(' | ')
        .replace(/<think>.*<\/think>\s*/s, ''),
    };
  }
  const mended = [{ order: 'A17', reason: 'damaged' }, REFUND][FEEDBACK.findIndex((pattern) => pattern.test(last))];
  const refund = mended ?? { order: 'A17', reason: 'broken' };
  const tool = names.find((name) => /refund|json|final_result/i.test(name));
  return tool ? { content: null, tool_calls: [call(tool, refund)] } : { content: JSON.stringify(refund) };
}

/** A call's arguments come in pieces, as a real server streams them. */
function deltasOf({ tool_calls: calls = [], ...said }) {
  const pieces = calls.flatMap(({ function: { name, arguments: text }, ...head }, index) => [
    { index, ...head, function: { name, arguments: '' } },
    ...text.match(/.{1,9}/g).map((piece) => ({ index, function: { arguments: piece } })),
  ]);
  return [{ role: 'assistant', ...said }, ...pieces.map((piece) => ({ tool_calls: [piece] }))];
}

async function answer(request, response) {
  if (request.method === 'GET') return response.end('{"data": [{"id": "only"}]}');
  const body = await json(request);
  if (!isPaired(body.messages)) return response.writeHead(400).end('{"error": {"message": "Unpaired tool calls."}}');
  const reply = replyTo(body);
  const chunks = [
    ...deltasOf(reply).map((delta) => ({ choices: [{ index: 0, delta }] })),
    { choices: [{ index: 0, delta: {}, finish_reason: reply.tool_calls ? 'tool_calls' : 'stop' }] },
    { choices: [], usage: { prompt_tokens: 7, completion_tokens: 4 } },
  ];
  response.writeHead(200, { 'content-type': 'text/event-stream' });
  response.end(`${chunks.map((chunk) => `data: ${JSON.stringify(chunk)}\n\n`).join('')}data: [DONE]\n\n`);
}

/** Serves for a whole file. `url` ends in /v1, and `origin` is the same without it. */
export function openShop() {
  const shop = { url: '', origin: '' };
  const upstream = createServer(answer);
  let server;
  beforeAll(async () => {
    const check = join(scratchFolder(), 'orders.ts');
    writeFileSync(check, CHECK);
    const port = await listen(upstream, 0, '127.0.0.1');
    server = startVerk(['serve', '--upstream', `http://127.0.0.1:${port}/v1`, '--check', check, '--port', '0']);
    [, shop.url] = await server.sees(/take (\S+) as/);
    shop.origin = new URL(shop.url).origin;
  });
  afterAll(() => Promise.all([server.child.kill(), server.done, close(upstream), upstream.closeAllConnections()]));
  return shop;
}
