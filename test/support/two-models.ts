// Stand-ins for a small model's server and a large one's.
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { close, listen } from '../../learner/base/listen.js';

/** `reply` gives a request's message or text, or else `{ status }`, and may add the reply's `logprob`. */
export async function modelServer(reply, { models = [{ id: 'only' }] } = {}) {
  const calls = [];
  const server = createServer(async (request, response) => {
    if (request.method === 'GET') return response.end(JSON.stringify({ data: models }));
    const body = await json(request);
    calls.push({ body, key: request.headers.authorization });
    const given = await reply(body);
    const { status, error = 'no', logprob, ...message } = typeof given === 'string' ? { content: given } : given;
    if (status) return response.writeHead(status).end(JSON.stringify({ error: { message: error } }));
    const logprobs = body.logprobs && logprob !== undefined ? { content: [{ logprob }, { logprob }] } : null;
    const choice = { message, logprobs, finish_reason: message.tool_calls ? 'tool_calls' : 'stop' };
    response.end(JSON.stringify({ choices: [choice], usage: { prompt_tokens: 10, completion_tokens: 2 } }));
  });
  const url = `http://127.0.0.1:${await listen(server, 0, '127.0.0.1')}/v1`;
  const stop = () => Promise.all([close(server), server.closeAllConnections()]);
  onTestFinished(() => server.listening && stop());
  return { url, calls, stop };
}
