import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { loadChatCodec } from '../../learner/model/pretrained/chat-codec.js';
import { runVerk, settings, startVerk, succeeds } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { writeTinyChatModel } from '../support/stand-ins/tiny-chat-model.js';

const COMMIT = 'c0ffee'.padEnd(40, '0');

/** Serves a tiny model as owner/tiny, to the token `secret`, and one of another kind as owner/other. */
async function standInHub() {
  const folder = writeTinyChatModel(scratchFolder());
  const files = Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name))]));
  const repos = { tiny: files, other: { ...files, 'config.json': Buffer.from('{"model_type": "gpt2"}') } };
  const [fetched, ranges, faults] = [[], [], []];
  const server = createServer(async (request, response) => {
    const [, name, kind, file] = /owner\/(\w+)\/([\w-]+)\/[^/?]+\/?([^?]*)/.exec(request.url);
    const repo = request.headers.authorization === 'Bearer secret' && repos[name];
    if (!repo) return response.writeHead(401).end();
    const json = (body) => response.setHeader('content-type', 'application/json').end(JSON.stringify(body));
    const oid = (path) => createHash('sha1').update(repo[path]).digest('hex');
    if (kind === 'revision')
      return json({ sha: COMMIT, siblings: Object.keys(repo).map((rfilename) => ({ rfilename })) });
    fetched.push(`${name}/${file}`);
    const size = repo[file].length;
    const [from, to] = /(\d+)-(\d+)/.exec(request.headers.range)?.slice(1).map(Number) ?? [0, size - 1];
    const headers = {
      etag: `"${oid(file)}"`,
      'content-length': to - from + 1,
      'content-range': `bytes ${from}-${to}/${size}`,
    };
    const isWeights = request.method === 'GET' && file === 'model.safetensors';
    const fault = isWeights && ranges.push(from) && faults.shift();
    if (fault === 503) return response.writeHead(503).end();
    response.writeHead(request.headers.range ? 206 : 200, headers);
    if (fault) return response.write(repo[file].subarray(from, from + 1000), () => fault(response));
    response.end(repo[file].subarray(from, to + 1));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const cache = scratchFolder();
  const env = {
    HF_ENDPOINT: `http://127.0.0.1:${server.address().port}`,
    HF_HUB_CACHE: cache,
    HF_TOKEN: 'secret',
    HF_HUB_OFFLINE: '',
  };
  return { env, cache, fetched, ranges, faults, files };
}

const train = (model, ...more) => [
  ...['train', 'guess-chat', '--backend', 'wasm', '--steps', '0', ...more],
  ...settings({ 'model.path': model, 'warmStart.retrySteps': 0, 'eval.problems': 2 }),
];

test('a run records the commit of a model that it names, fetches it again if need be, and works offline', async () => {
  const { env, cache, fetched } = await standInHub();
  const folder = join(scratchFolder(), 'run');
  expect(await succeeds(train('owner/tiny', '--dry-run'), { env })).toContain('No weight was read');
  expect(fetched).not.toContain('tiny/model.safetensors');
  await succeeds(train('owner/tiny', '--out', folder), { env });
  const path = join(cache, 'models--owner--tiny/snapshots', COMMIT);
  expect(JSON.parse(readFileSync(join(folder, 'config.json'), 'utf8')).model).toMatchObject({
    name: 'owner/tiny',
    revision: COMMIT,
    path,
  });

  rmSync(join(cache, 'models--owner--tiny'), { recursive: true });
  expect(await succeeds(['try', folder, '--backend', 'wasm'], { env })).toMatch(
    /Problem 1 +Guess my[^]*Attempt 1[^]*Feedback +\S[^]*Solved \d of 3/,
  );

  const flags = [
    'eval',
    '--model',
    'owner/tiny',
    '--env',
    'guess',
    '--problems',
    '1',
    '--max-tokens',
    '2',
    '--backend',
    'wasm',
  ];
  const cwd = scratchFolder();
  await succeeds(flags, { env, cwd });
  fetched.length = 0;
  expect(await succeeds(flags, { env: { ...env, HF_HUB_OFFLINE: '1' }, cwd })).toContain(
    'owner/tiny on 1 guess problems',
  );
  expect([fetched, readdirSync(join(cwd, 'runs')).length]).toEqual([[], 2]);
});

test.each([
  ['owner/other', { VERK_PYTHON: '', VERK_CACHE_DIR: scratchFolder() }, /owner\/other: .*gpt2.*verk setup torch/],
  ['owner/tiny', { HF_TOKEN: 'wrong' }, /no such folder, and the hub has no such model, or wants an HF_TOKEN/],
  ['owner/tiny', { HF_HUB_OFFLINE: '1' }, /HF_HUB_OFFLINE is set, and the cache lacks/],
])('%s with %j is refused before its weights are fetched', async (model, more, message) => {
  const { env, fetched } = await standInHub();
  const { code, output } = await runVerk(train(model, '--out', join(scratchFolder(), 'run')), {
    env: { ...env, ...more },
  });
  expect([code, output]).toEqual([1, expect.stringMatching(message)]);
  expect(fetched.filter((file) => !file.endsWith('/config.json'))).toEqual([]);
});

test("a template's arguments reach it", () => {
  const folder = writeTinyChatModel(scratchFolder(), { template: "{{ 'off' if enable_thinking is false else 'o' }}" });
  const lengthWith = (args) =>
    loadChatCodec(folder, args).encodePrompt({ messages: [{ role: 'user', content: '?' }] }).length;
  expect([lengthWith(), lengthWith({ enable_thinking: false })]).toEqual([1, 3]);
});

test('a download goes on after a lost connection, a 503 and a kill, with the token of HF_HOME', async () => {
  const { env: usual, cache, ranges, faults, files } = await standInHub();
  const env = { ...usual, HF_TOKEN: '', HF_TOKEN_PATH: '', HF_HOME: '', XDG_CACHE_HOME: scratchFolder() };
  mkdirSync(join(env.XDG_CACHE_HOME, 'huggingface'));
  writeFileSync(join(env.XDG_CACHE_HOME, 'huggingface/token'), 'secret\n');
  const blobs = join(cache, 'models--owner--tiny/blobs');
  const arrived = async (size) => {
    while (
      !readdirSync(blobs).some((name) => name.endsWith('.incomplete') && statSync(join(blobs, name)).size === size)
    )
      await sleep(20);
  };
  const command = () => train('owner/tiny', '--out', join(scratchFolder(), 'run'));
  const killed = startVerk(command(), { env });
  faults.push(
    (response) => arrived(1000).then(() => response.destroy()),
    503,
    () => arrived(2000).then(() => killed.child.kill('SIGKILL')),
  );
  await killed.done;
  await succeeds(command(), { env });
  expect(ranges).toEqual([0, 1000, 1000, 2000]);
  const weights = join(cache, 'models--owner--tiny/snapshots', COMMIT, 'model.safetensors');
  expect(readFileSync(weights).equals(files['model.safetensors'])).toBe(true);
});

test('a pinned commit that is partly cached is completed, and an export names it', async () => {
  const { env, cache, files } = await standInHub();
  const [snapshot, folder] = [join(cache, 'models--owner--tiny/snapshots', COMMIT), join(scratchFolder(), 'run')];
  mkdirSync(snapshot, { recursive: true });
  writeFileSync(join(snapshot, 'tokenizer.json'), files['tokenizer.json']);
  await succeeds(train('owner/tiny', '--out', folder, '--set', `model.revision=${COMMIT}`), { env });
  expect(readdirSync(snapshot).sort()).toEqual(Object.keys(files).sort());
  await succeeds(['export', folder, '--backend', 'wasm'], { env });
  expect(JSON.parse(readFileSync(join(folder, 'export/adapter_config.json'), 'utf8'))).toMatchObject({
    base_model_name_or_path: 'owner/tiny',
    revision: COMMIT,
  });
});
