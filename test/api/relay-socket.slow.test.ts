import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import WebSocket, { WebSocketServer } from 'ws';
import { configSchema } from '../../learner/runs/config/schema.js';
import { VersionedSampler } from '../../learner/samplers/versioned-sampler.js';
import { openTransport } from '../../learner/transport/open-transport.js';
import { startLocalEdge } from '../../learner/workerd/local-edge.js';
import { range } from '../../shared/arrays.js';
import { resultOf, succeeds, tinyRun } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const SUM = { env: 'math', question: 'What is 3 + 4?', answer: '7' };
const newFolder = () => join(scratchFolder(), 'run');

let edge;
beforeAll(async () => void (edge = await startLocalEdge()));
afterAll(() => edge.stop());

function open(url, headers = {}) {
  const socket = new WebSocket(`${url.replace('http', 'ws')}/v1/relay`, { headers }).on('error', () => {});
  onTestFinished(() => socket.terminate());
  return new Promise((resolve) => {
    socket.on('open', () => resolve(socket)).on('unexpected-response', (_, reply) => resolve(reply.statusCode));
  });
}

async function ask(socket, message) {
  socket.send(typeof message === 'string' ? message : JSON.stringify(message));
  return JSON.parse((await once(socket, 'message'))[0]);
}

describe('the socket', () => {
  test('needs a key on a deployed Worker, even with open verifiers, and locally refuses other pages', async () => {
    const deployed = await startLocalEdge({ bindings: { API_KEYS: 'key', OPEN_VERIFIERS: true } });
    onTestFinished(() => deployed.stop());
    expect(await open(deployed.url)).toBe(401);
    expect(await open(deployed.url, { authorization: 'Bearer other' })).toBe(401);
    expect(await open(deployed.url, { authorization: 'Bearer key' })).toBeInstanceOf(WebSocket);
    expect(await open(edge.url, { origin: 'https://pages.example' })).toBe(403);
    expect((await fetch(`${edge.url}/v1/relay`)).status).toBe(426);
  });

  test('names the fault of a bad message', async () => {
    const socket = await open(edge.url);
    const attempt = { group: 0, trajectory: 0, attempt: 0, said: '\\boxed{7}' };
    expect((await ask(socket, { id: 0, attempts: [attempt] })).error.message).toContain('`rollouts` once');
    await ask(socket, { id: 1, rollouts: { problems: [SUM], maxAttempts: 1 } });
    expect(await ask(socket, { id: 2, attempts: [{ ...attempt, attempt: 1 }] })).toMatchObject({ id: 2, status: 422 });
    expect(await ask(socket, { id: 3, attempts: [attempt] })).toMatchObject({ judgements: [{ correct: true }] });
    expect((await ask(socket, '{"id":')).error.code).toBe('invalid_json');
  });
});

describe('rollouts', () => {
  async function rollouts(respond, request, edgeSettings = {}) {
    const sampler = new VersionedSampler((requests) => Promise.all(requests.map(respond)), { inRounds: false });
    const settings = configSchema.shape.edge.parse({ url: edge.url, ...edgeSettings });
    const transport = await openTransport({ edge: settings }, { note() {} });
    onTestFinished(() => transport.close());
    return (await transport.rollouts({ problems: [SUM], sampling: { maxTokens: 8 }, ...request }, sampler))[0]
      .trajectories;
  }
  const saying = (response, tokens = [1]) => ({ response, tokens, finishReason: 'stop' });
  const marks = ({ attempts }) => attempts.map(({ reason }) => reason);

  test('a retry cannot erase a failure by needing what the sandbox lacks', async () => {
    const problems = [{ env: 'code', question: 'Q', entryPoint: 'f', tests: [{ args: [], expected: 1 }] }];
    const playing = async (...bodies) => {
      const respond = ({ history }) => saying(`\`\`\`js\nconst f = () => ${bodies[history.length]}\n\`\`\``);
      return (await rollouts(respond, { problems, groupSize: 1, maxAttempts: 3 }))[0];
    };
    expect(await playing('URL.canParse("")')).toEqual({
      attempts: [],
      error: expect.objectContaining({ code: 'unsupported' }),
    });
    const retried = await playing('0', 'URL.canParse("")', '1');
    expect(marks(retried)).toEqual(['wrong_output', 'unsupported', 'correct']);
    expect(retried.attempts[1].feedback.messages[0].content).toContain('needs URL');
  });

  test('reasoning in tags of your own earns nothing', async () => {
    const respond = ({ history }) => saying(history.length > 0 ? '<d>hm</d>\\boxed{7}' : '<d>\\boxed{7}');
    const [trajectory] = await rollouts(respond, {
      groupSize: 1,
      maxAttempts: 2,
      prompts: { reasoningTags: ['<d>', '</d>'] },
    });
    expect(marks(trajectory)).toEqual(['no_answer', 'exact_match']);
    expect(trajectory.attempts[0].response).toBe('<d>\\boxed{7}');
  });

  /** As a deployed Worker does at its CPU limit, it closes a socket that has been sent more than `allowance` attempts. */
  async function stingyEdge(allowance) {
    const server = createHttpServer((_, response) => response.end('{"status": "ok", "version": "0"}'));
    new WebSocketServer({ server }).on('connection', (near) => {
      const [far, spent] = [open(edge.url), []];
      far.then((socket) => socket.on('message', (data) => near.send(String(data))));
      near.on('message', async (data) => {
        if (spent.push(...(JSON.parse(data).attempts ?? [])) > allowance) near.terminate();
        else (await far).send(String(data));
      });
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    return `http://127.0.0.1:${server.address().port}`;
  }

  test('a socket that closes after so much work is sent less at a time, and an attempt too costly alone is named', async () => {
    const play = async (allowance) =>
      rollouts(
        () => saying('\\boxed{7}'),
        { groupSize: 300, maxAttempts: 1 },
        { url: await stingyEdge(allowance), retries: 1 },
      );
    expect((await play(30)).flatMap(marks)).toEqual(Array(300).fill('exact_match'));
    await expect(play(0)).rejects.toThrow('cpu_ms');
  });

  test("a retry does not wait for another trajectory's first attempt", async () => {
    let [calls, release] = [0, undefined];
    const retried = new Promise((resolve) => (release = resolve));
    const respond = async ({ history }) => {
      if (calls++ === 0) await retried;
      if (history.length > 0) release();
      return saying(`\\boxed{${history.length > 0 ? 7 : 3}}`);
    };
    const trajectories = await rollouts(respond, { groupSize: 2, maxAttempts: 2 });
    expect(trajectories.map(({ attempts }) => attempts.map(({ correct }) => correct))).toEqual([
      [false, true],
      [false, true],
    ]);
  });

  test('20 trajectories of four attempts of 32,768 tokens', async () => {
    const long = saying(`${''.padEnd(130_000, 'So we go on → ')}\\boxed{3}`, range(32_768));
    const trajectories = await rollouts(() => long, { groupSize: 20, maxAttempts: 4, sampling: { maxTokens: 32_768 } });
    const attempts = trajectories.flatMap(({ attempts }) => attempts);
    expect(attempts.map(({ tokens, extracted }) => [tokens.length, extracted])).toEqual(
      range(80).map(() => [32_768, '3']),
    );
  });

  test('a context that the failures have filled ends the trajectory as a failure; a prompt that fills it is an error', async () => {
    const full = { error: { code: 'context_too_long', message: 'full' } };
    const [failed] = await rollouts(({ history }) => (history.length > 0 ? full : saying('none')), {
      groupSize: 1,
      maxAttempts: 3,
    });
    expect([failed.error, marks(failed)]).toEqual([undefined, ['no_answer', 'no_room', 'no_room']]);
    expect(await rollouts(() => full, { groupSize: 1, maxAttempts: 3 })).toEqual([{ attempts: [], ...full }]);
  });
});

describe('runs', () => {
  const STEPS = 6;
  const alone = [];
  beforeAll(async () => {
    await Promise.all(
      range(2).map(async (seed) => {
        const folder = newFolder();
        await succeeds(tinyRun(folder, STEPS, { seed }));
        alone[seed] = resultOf(folder);
      }),
    );
  });

  test('two at once through one Worker, with no token, equal each alone; one then moves to a local Worker', async () => {
    const folders = range(2).map(newFolder);
    await Promise.all(folders.map((folder, seed) => succeeds([...tinyRun(folder, 4, { seed }), '--edge', edge.url])));
    await Promise.all([
      succeeds(['resume', folders[0], '--steps', `${STEPS}`]),
      succeeds(['resume', folders[1], '--steps', `${STEPS}`, '--edge', 'local']),
    ]);
    expect(folders.map(resultOf)).toEqual(alone);
    expect(alone[0].tensors).not.toEqual(alone[1].tensors);
  });

  test('a socket dropped, cut mid-message either way or silent, and the Worker restarted, leave the same weights', async () => {
    let worker = await startLocalEdge();
    const faults = ['drop', 'cut up', 'cut down', 'silence', 'restart'];
    const applied = [];
    let sockets = 0;
    const proxy = createServer((learner) => {
      const far = connect(Number(new URL(worker.url).port), '127.0.0.1');
      const end = () => [learner, far].forEach((side) => side.destroy());
      for (const side of [learner, far]) side.on('error', end).on('close', end);
      let [fault, sent] = [undefined, 0];
      // The third thing that a learner sends on a socket is its first attempts.
      const strikes = (...names) =>
        sent === 3 && names.includes(fault) && !applied.includes(fault) && applied.push(fault);
      learner.on('data', async (bytes) => {
        if (sent++ === 0 && bytes.includes('/v1/relay') && ++sockets % 2 === 0) fault = faults[sockets / 2 - 1];
        if (strikes('drop')) return end();
        if (strikes('cut up')) return far.end(bytes.subarray(0, bytes.length >> 1));
        if (strikes('silence')) return;
        if (!strikes('restart')) return far.write(bytes);
        await worker.stop();
        worker = await startLocalEdge();
      });
      far.on('data', (bytes) =>
        strikes('cut down') ? learner.end(bytes.subarray(0, bytes.length >> 1)) : learner.write(bytes),
      );
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => Promise.all([proxy.close(), worker.stop()]));
    const folder = newFolder();
    await succeeds(
      tinyRun(folder, STEPS, { 'edge.url': `http://127.0.0.1:${proxy.address().port}`, 'edge.timeoutSeconds': 3 }),
    );
    expect(applied).toEqual(faults);
    expect(resultOf(folder)).toEqual(alone[0]);
  });
});
