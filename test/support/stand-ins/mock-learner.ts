// A learner on loopback for the relay's tests. Its samples depend on their seeds alone.
import { createServer, type ServerResponse } from 'node:http';
import { json } from 'node:stream/consumers';
import { close, listen } from '../../../learner/base/listen.js';
import { Rng } from '../../../shared/random.js';
import type { GenerateReply, GenerateRequest } from '../../../shared/schemas/generate.js';

export const MOCK_VERSION = 7;
const TOKEN = 'mock-learner-token';

type PromptGroup = GenerateRequest['groups'][number];
type Completion = GenerateReply['completions'][number][number];
export type Policy = (group: PromptGroup, sample: PromptGroup['samples'][number]) => Completion;
export type Handler = (request: GenerateRequest, response: ServerResponse) => void;

export interface MockLearner {
  /** Attach it to a Worker. */
  bindings: { LEARNER_URL: string; LEARNER_TOKEN: string };
  /** Replace it to play another policy, or a fault. */
  handle: Handler;
  stop(): Promise<void>;
}

/** Boxes 1 or 2 in a chat. On a chain it takes three moves: from state 24 of 30, one route by 27 and one by 28. */
export const coinPolicy: Policy = ({ prompt }, { seed }) => {
  const coin = new Rng(seed).int(2);
  if (prompt.messages) return { tokens: [coin], text: `\\boxed{${coin + 1}}`, finishReason: 'stop' };
  return { tokens: [26, 27 + coin, 29], logProbs: [0, Math.log(0.5), 0], finishReason: 'stop' };
};

export function replyOf(request: GenerateRequest, policy = coinPolicy): GenerateReply {
  const completions = request.groups.map((group) => group.samples.map((sample) => policy(group, sample)));
  return { policyVersion: MOCK_VERSION, completions };
}

export function playing(policy = coinPolicy): Handler {
  return (request, response) => response.end(JSON.stringify(replyOf(request, policy)));
}

export async function startMockLearner(): Promise<MockLearner> {
  const server = createServer(async (request, response) => {
    const body = await json(request).catch(() => undefined);
    if (request.headers.authorization !== `Bearer ${TOKEN}`) response.writeHead(401).end();
    else if (request.url !== '/v1/generate' || !body) response.writeHead(404).end();
    else learner.handle(body as GenerateRequest, response);
  });
  const port = await listen(server, 0, '127.0.0.1');
  const learner: MockLearner = {
    bindings: { LEARNER_URL: `http://127.0.0.1:${port}`, LEARNER_TOKEN: TOKEN },
    handle: playing(),
    stop() {
      const closed = close(server);
      server.closeAllConnections();
      return closed;
    },
  };
  return learner;
}
