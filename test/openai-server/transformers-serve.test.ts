// `verk eval --url` and the served loop against a real OpenAI-compatible server.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import OpenAI from 'openai';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { serve } from '../../learner/tasks/serve.js';
import { range } from '../../shared/arrays.js';
import { readLines, verk, writeLuckyModel, writeSevens } from '../support/engine-fixtures.js';
import { freePort } from '../support/faulty-proxy.js';
import { scratchFolder } from '../support/scratch.js';
import { TINY_TOKENS } from '../support/stand-ins/tiny-chat-model.js';

const PYTHON = process.env.VERK_PYTHON || 'python3';
const MODEL = writeLuckyModel();
const DATA = writeSevens(12);
let url;
let stopServer;

beforeAll(async () => {
  // Without `do_sample` here, the server is greedy at any temperature.
  const generation = { eos_token_id: [TINY_TOKENS.end, TINY_TOKENS.endOfText], do_sample: true, top_k: 0 };
  writeFileSync(join(MODEL, 'generation_config.json'), JSON.stringify(generation));
  const port = await freePort();
  url = `http://127.0.0.1:${port}`;

  const options = ['--host', '127.0.0.1', '--port', String(port), '--device', 'cpu', '--dtype', 'float32'];
  const server = spawn(PYTHON, ['-m', 'transformers.cli.transformers', 'serve', MODEL, ...options], {
    env: {
      ...process.env,
      HF_HUB_OFFLINE: '1',
      HF_HUB_DISABLE_UPDATE_CHECK: '1',
      HF_HOME: scratchFolder(),
      OMP_NUM_THREADS: '1',
    },
  });
  let log = '';
  let hasEnded = false;
  for (const stream of [server.stdout, server.stderr]) stream.on('data', (text) => (log += text));
  const ended = once(server, 'exit')
    .catch((error) => (log += error))
    .then(() => (hasEnded = true));
  stopServer = () => (server.kill(), ended);
  while (!(await fetch(`${url}/health`).catch(() => undefined))?.ok) {
    if (hasEnded)
      throw new Error(
        `${PYTHON} ended; set VERK_PYTHON to one with test/openai-server/requirements.txt installed\n${log}`,
      );
    await sleep(250);
  }
});
afterAll(() => stopServer?.());

const command = (out, ...flags) =>
  verk(['eval', '--env', 'math', '--data', DATA, '--max-tokens', '3', '--out', out, ...flags]);

async function evaluation(...flags) {
  const out = scratchFolder();
  const { code, output } = await command(out, ...flags);
  expect(code, output).toBe(0);
  return {
    lines: readLines(out, 'trajectories.jsonl'),
    summary: JSON.parse(readFileSync(join(out, 'summary.json'), 'utf8')),
  };
}

test("greedy first attempts are those of verk's own decoder on the same folder", async () => {
  const firstAttempts = async (...source) =>
    (
      await evaluation(...source, '--temperature', '0', '--attempts', '1', '--max-tokens', '8', '--prompt', '{problem}')
    ).lines.map(({ attempts }) => attempts[0]);
  // This model hardly ever ends a reply, so its replies cannot show that the template opens no reasoning.
  const served = await firstAttempts('--url', url, '--no-opens-reasoning');
  expect(served.filter(({ text }) => text !== '')).toHaveLength(12);
  expect(served).toEqual(await firstAttempts('--model', MODEL, '--backend', 'wasm'));
});

test('sampled trajectories all get their verdicts, vary, and repeat with their seed', async () => {
  const { lines, summary } = await evaluation('--url', `${url}/v1`, '--attempts', '3');
  expect(summary).toMatchObject({
    trajectories: 12,
    ungradedTrajectories: 0,
    repeatedShare: 0,
    difference: { count: 12 },
  });
  const attempts = lines.flatMap((line) => line.attempts);
  expect(new Set(attempts.map(({ correct }) => correct))).toEqual(new Set([true, false]));
  for (const { text, correct } of attempts) expect(correct, text).toBe(text.includes('\\boxed{7}'));
  expect((await evaluation('--url', url, '--attempts', '3', '--concurrency', '1')).lines).toEqual(lines);
});

test("a field that the server refuses stops the command with the server's words", async () => {
  const { code, output } = await command(scratchFolder(), '--url', url, '--top-k', '5');
  expect([code, output]).toEqual([1, expect.stringMatching(/answered 422: .*top_k/)]);
});

test.each([false, true])('it is the upstream of a served loop, with stream = %s', async (stream) => {
  const edge = await serve({ bindings: { UPSTREAM_URL: url, UPSTREAM_MODEL: MODEL } });
  onTestFinished(edge.stop);
  const { completions } = new OpenAI({ baseURL: `${edge.url}/v1`, apiKey: 'unused' }).chat;
  const replies = [];
  for (const seed of range(10)) {
    const verk = { problem: { question: 'Q', answer: '7' }, maxAttempts: 4 };
    const body = { model: 'math', messages: [], max_tokens: 3, seed, verk };
    const streamed = { ...body, stream_options: { include_usage: true } };
    replies.push(await (stream ? completions.stream(streamed).finalChatCompletion() : completions.create(body)));
  }
  for (const { verk, choices, usage } of replies) {
    expect(verk.accepted).toBe(choices[0].message.content.includes('\\boxed{7}'));
    expect(usage.completion_tokens).toBeGreaterThanOrEqual(verk.attempts.length);
  }
  expect(replies.some(({ verk }) => verk.accepted && verk.attempts.length > 1)).toBe(true);
});
