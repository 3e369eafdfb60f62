// `npm run bench:costly`: how long `/health` waits, and how much memory the Worker takes, while one costly chat runs.
import { createServer, type ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { close, listen } from '../../learner/base/listen.js';
import { COSTLY_CASES } from '../../shared/environments/json/costly-cases.js';
import { LIMITS } from '../../shared/limits.js';
import { memoryMb, startCappedWorkerd } from './capped-workerd.js';

interface CostlyChat {
  name: string;
  schema: object;
  answer(response: ServerResponse): void;
}

const whole = (message: object): CostlyChat['answer'] => {
  const body = JSON.stringify({ choices: [{ message, finish_reason: 'stop' }] });
  return (response) => void response.end(body);
};

function streamed(content: string, count: number): CostlyChat['answer'] {
  const event = `data: ${JSON.stringify({ choices: [{ delta: { content } }] })}\n\n`;
  const body = `${event.repeat(count)}data: [DONE]\n\n`;
  return (response) => void response.writeHead(200, { 'content-type': 'text/event-stream' }).end(body);
}

const LONGEST_REPLY = JSON.stringify(`€${'x'.repeat(LIMITS.upstreamBytes - 1000)}`);
const CHATS: CostlyChat[] = [
  ...COSTLY_CASES.map(({ name, schema, reply }) => ({ name, schema, answer: whole({ content: reply }) })),
  { name: 'a reply of 7.5 MB', schema: {}, answer: whole({ content: 'x'.repeat(7_500_000) }) },
  { name: 'the longest reply allowed', schema: {}, answer: whole({ content: LONGEST_REPLY }) },
  { name: 'a reply of 300,000 objects', schema: {}, answer: whole({ content: '1', more: Array(300_000).fill({}) }) },
  { name: 'a stream of 200,000 tokens', schema: {}, answer: streamed('word ', 200_000) },
];

let current = CHATS[0];
const upstream = createServer((request, response) => void text(request).then(() => current.answer(response)));
const UPSTREAM_URL = `http://127.0.0.1:${await listen(upstream, 0, '127.0.0.1')}/v1`;

async function chat(url: string, schema: object): Promise<string> {
  const body = JSON.stringify({
    model: 'm',
    messages: [{ role: 'user', content: 'Q' }],
    response_format: { type: 'json_schema', json_schema: { name: 'costly', schema } },
    verk: { maxAttempts: 2 },
  });
  const headers = { authorization: 'Bearer key' };
  const response = await fetch(`${url}/v1/chat/completions`, { method: 'POST', headers, body });
  const { verk, error } = (await response.json()) as { verk?: { reason: string }; error?: { code: string } };
  return verk?.reason ?? String(error?.code);
}

async function longestWaitMs(url: string, during: Promise<unknown>): Promise<number> {
  const isOver = during.then(() => true);
  let longest = 0;
  do {
    const started = performance.now();
    await (await fetch(`${url}/health`)).text();
    longest = Math.max(longest, performance.now() - started);
  } while (!(await Promise.race([isOver, sleep(10)])));
  return Math.round(longest);
}

const rows: Record<string, object> = {};
for (const each of CHATS) {
  current = each;
  // A fresh process, since the peak of its memory is what is read.
  const worker = await startCappedWorkerd({ API_KEYS: 'key', UPSTREAM_URL, LOG_REQUESTS: false });
  try {
    await (await fetch(`${worker.url}/health`)).text();
    const idle = memoryMb(worker.pid, 'VmRSS');
    const ending = chat(worker.url, each.schema);
    const healthMs = await longestWaitMs(worker.url, ending);
    rows[each.name] = { ending: await ending, healthMs, grownMiB: Math.round(memoryMb(worker.pid, 'VmHWM') - idle) };
  } finally {
    await worker.stop();
  }
}
console.table(rows);
await close(upstream);
