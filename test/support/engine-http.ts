// The loopback server under the stand-ins for vLLM, SGLang and OpenAI's API.
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { close, listen } from '../../learner/base/listen.js';

export interface Call {
  path: string;
  body: Record<string, never>;
  authorization?: string;
}

/** A string body is sent as plain text. `hang` never answers, and `drop` cuts the connection. */
export type Reply = { status?: number; body: unknown; headers?: Record<string, string> } | 'hang' | 'drop';
export type Handler = (call: Call) => Reply | Promise<Reply>;

export const NO_ROUTE: Reply = { status: 404, body: { detail: 'Not Found' } };

export interface TestServer {
  url: string;
  calls: Call[];
  mostInFlight: number;
  /** Stands between a call and the server's own handler. */
  intercept?: (call: Call, normal: Handler) => Reply | Promise<Reply>;
  stop(): Promise<void>;
  /** On the same port. */
  start(): Promise<void>;
}

/** It stops when the test ends. */
export async function serve(handler: Handler): Promise<TestServer> {
  let inFlight = 0;
  const server = createServer(async (request, response) => {
    state.mostInFlight = Math.max(state.mostInFlight, ++inFlight);
    const body = request.method === 'POST' ? await json(request).catch(() => undefined) : {};
    const call = { path: request.url, body, authorization: request.headers.authorization } as Call;
    if (body) state.calls.push(call);
    const reply = body ? await (state.intercept ? state.intercept(call, handler) : handler(call)) : 'drop';
    inFlight--;
    if (reply === 'hang') return;
    if (reply === 'drop') return void response.destroy();
    const isText = typeof reply.body === 'string';
    response.writeHead(reply.status ?? 200, {
      'content-type': isText ? 'text/plain' : 'application/json',
      ...reply.headers,
    });
    response.end(isText ? reply.body : JSON.stringify(reply.body));
  });
  const port = await listen(server, 0, '127.0.0.1');
  const state: TestServer = {
    url: `http://127.0.0.1:${port}`,
    calls: [],
    mostInFlight: 0,
    start: async () => void (await listen(server, port, '127.0.0.1')),
    async stop() {
      const closed = close(server);
      server.closeAllConnections();
      await closed;
    },
  };
  onTestFinished(state.stop);
  return state;
}

export function chatReply(content: unknown, finishReason = 'stop', more = {}): Reply {
  return { body: { choices: [{ message: { role: 'assistant', content, ...more }, finish_reason: finishReason }] } };
}

/** An OpenAI-compatible server with one model. */
export function serveChat(complete: Handler): Promise<TestServer> {
  return serve((call) => {
    if (call.path === '/v1/models') return { body: { data: [{ id: 'only' }] } };
    return call.path === '/v1/chat/completions' ? complete(call) : NO_ROUTE;
  });
}
