import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { startVerk } from '../support/cli.js';
import { chatReply, serveChat } from '../support/engine-http.js';

test("OpenAI's Python package gets a mended reply, streamed and not", async () => {
  const upstream = await serveChat(({ body }) => ({
    body: {
      ...chatReply(body.messages.length === 1 ? '{"name": "Ada"}' : '{"name": "Ada", "age": 36}').body,
      usage: { prompt_tokens: 7, completion_tokens: 4 },
    },
  }));
  const server = startVerk(['serve', '--upstream', upstream.url, '--port', '0']);
  onTestFinished(() => void server.child.kill());
  const [, url] = await server.sees(/take (\S+) as/);
  const script = fileURLToPath(new URL('client.py', import.meta.url));
  const { stdout } = await promisify(execFile)(process.env.VERK_PYTHON || 'python3', [script, url]);
  expect(JSON.parse(stdout)).toMatchObject({
    parsed: Array(2).fill({ name: 'Ada', age: 36 }),
    tokens: [22, 22],
    verk: Array(2).fill({ accepted: true, attempts: [{ feedback: expect.stringContaining('"age"') }, {}] }),
    refused: 'n',
    models: expect.arrayContaining(['json', 'only']),
  });
});
