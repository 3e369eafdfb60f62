// `npm run bench:chat`: the time that the served loop adds to an attempt, and its memory with 200 chats at once.
import assert from 'node:assert/strict';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { close, listen } from '../../learner/base/listen.js';
import { range } from '../../shared/arrays.js';
import { memoryMb, startCappedWorkerd } from './capped-workerd.js';

const CALLS = 500;
const AT_ONCE = 200;
const SLOW_MS = 2000;
const ATTEMPTS = 3;
/** About 2,000 tokens of prompt and 500 of reply. */
const PROMPT = 'word '.repeat(1600);
const NOTES = 'word '.repeat(400);
const schema = { type: 'object', properties: { age: { type: 'integer' } }, required: ['age'] };

/** Each is about as long as a real one. A `pattern` needs the sandbox. */
const toolsWith = (pattern?: string): object[] =>
  range(20).map((n) => ({
    type: 'function',
    function: {
      name: `tool_${n}`,
      description: 'word '.repeat(30),
      parameters: {
        type: 'object',
        properties: {
          order: { type: 'string', pattern, description: 'word '.repeat(10) },
          reason: { enum: ['damaged', 'late', 'unwanted'] },
          on: { type: 'string', format: 'date' },
          items: { type: 'array', items: { properties: { sku: { type: 'string' }, count: { type: 'integer' } } } },
        },
        required: ['order', 'reason'],
      },
    },
  }));
const FORMAT = { response_format: { type: 'json_schema', json_schema: { name: 'person', schema } } };

function replyTo({ messages, tools }: { messages: unknown[]; tools?: unknown }): object {
  const isLast = messages.length === 2 * ATTEMPTS - 1;
  if (!tools) return { content: JSON.stringify({ notes: NOTES, age: isLast ? 36 : 'old' }) };
  const values = { order: 'A71', reason: isLast ? 'late' : 'slow', on: '2026-05-01', items: [{ sku: 'X', count: 2 }] };
  return { tool_calls: [{ id: 'c', function: { name: 'tool_7', arguments: JSON.stringify(values) } }] };
}

let delayMs = 0;
let inFlight = 0;
let mostInFlight = 0;
/** Meets the schema at the last attempt. */
const upstream = createServer(async (request, response) => {
  const asked = (await json(request)) as { messages: unknown[] };
  mostInFlight = Math.max(mostInFlight, ++inFlight);
  if (delayMs > 0) await sleep(delayMs);
  inFlight--;
  response.end(JSON.stringify({ choices: [{ message: replyTo(asked), finish_reason: 'stop' }] }));
});
const url = `http://127.0.0.1:${await listen(upstream, 0, '127.0.0.1')}`;
const worker = await startCappedWorkerd({ API_KEYS: 'key', UPSTREAM_URL: `${url}/v1`, LOG_REQUESTS: false });

async function chat(base: string, more: object): Promise<string> {
  const body = JSON.stringify({ model: 'm', messages: [{ role: 'user', content: PROMPT }], ...more });
  const response = await fetch(`${base}/v1/chat/completions`, {
    method: 'POST',
    headers: { authorization: 'Bearer key' },
    body,
  });
  assert.equal(response.status, 200);
  return response.text();
}

async function medianMs(call: () => Promise<unknown>): Promise<number> {
  const times: number[] = [];
  while (times.length < CALLS) {
    const started = performance.now();
    await call();
    times.push(performance.now() - started);
  }
  return times.sort((a, b) => a - b)[CALLS >> 1];
}

try {
  const idle = memoryMb(worker.pid, 'VmRSS');
  delayMs = SLOW_MS;
  const replies = await Promise.all(range(AT_ONCE).map((n) => chat(worker.url, { ...FORMAT, stream: n % 2 === 0 })));
  assert(replies.every((reply) => reply.includes('"accepted":true')));
  const grown = memoryMb(worker.pid, 'VmHWM') - idle;
  console.log(
    `${mostInFlight} chats at once, ${ATTEMPTS} attempts of ${SLOW_MS} ms each: workerd grew by ${grown.toFixed(0)} MiB`,
  );

  delayMs = 0;
  for (const [name, fields] of Object.entries({
    'a schema': FORMAT,
    '20 tools': { tools: toolsWith() },
    '20 tools with patterns': { tools: toolsWith('^[A-Z]\\d+$') },
  })) {
    assert((await chat(worker.url, fields)).includes('"accepted":true'));
    const direct = await medianMs(() => chat(url, fields));
    for (const maxAttempts of [1, ATTEMPTS]) {
      const added =
        (await medianMs(() => chat(worker.url, { ...fields, verk: { maxAttempts } }))) / maxAttempts - direct;
      console.log(
        `${name}, K = ${maxAttempts}: ${added.toFixed(2)} ms added to each attempt at the median (a direct call takes ${direct.toFixed(2)})`,
      );
    }
  }
} finally {
  await worker.stop();
  await close(upstream);
}
