import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { PACKAGE_ROOT } from '../learner/base/package-root.js';
import { startLocalEdge } from '../learner/workerd/local-edge.js';
import { settings, startVerk, succeeds, TINY } from './support/cli.js';
import { writeSevens } from './support/engine-fixtures.js';
import { scratchFolder } from './support/scratch.js';
import { writeTinyChatModel } from '../bench/tiny-chat-model.js';

const read = (page) => readFileSync(join(PACKAGE_ROOT, page), 'utf8');
const PAGES = readdirSync(join(PACKAGE_ROOT, 'docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : []));
const commandsIn = (page) =>
  [
    ...read(page)
      .replaceAll('\\\n', '')
      .matchAll(/^verk (.*?)(?: +[#&].*)?$/gm),
  ].map(([, words]) => words.split(/ +/));

test.each(['README.md', 'CONTRIBUTING.md', ...PAGES])('the links of %s work in the installed package', (page) => {
  const shipped = [
    'README.md',
    'LICENSE',
    ...JSON.parse(read('package.json')).files.map((entry) => entry.split('/')[0]),
  ];
  for (const [link, path, anchor] of read(page).matchAll(/\]\((?!http)([^)#\s]*)(?:#([^)]+))?\)/g)) {
    const target = path ? join(dirname(page), path) : page;
    expect(existsSync(join(PACKAGE_ROOT, target)), link).toBe(true);
    expect(shipped, link).toContain(relative('.', target).split(/[\\/]/)[0]);
    if (!anchor) continue;
    const slug = ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-');
    expect(Array.from(read(target).matchAll(/^#+ (.*)$/gm), slug), link).toContain(anchor);
  }
});

test('"Try it" runs, with a smaller model', async () => {
  const options = { cwd: scratchFolder() };
  const commands = commandsIn('docs/try.md');
  const sampler = commands.pop();
  for (const words of commands)
    await succeeds(words[0] === 'train' ? [...words, '--steps', '2', ...settings(TINY)] : words, options);
  const start = (words, env) => {
    const server = startVerk([...words, '--port', '0'], { ...options, env });
    onTestFinished(() => void server.child.kill());
    return server;
  };
  const [, token, serve] = await start(sampler).sees(/VERK_LEARNER_TOKEN=(\S+) verk (.*)\n/);
  const [, url] = await start(serve.split(' '), { VERK_LEARNER_TOKEN: token }).sees(/ on (http\S+)/);
  const body = JSON.stringify({ problems: [{ env: 'markov', hubs: 2, statesPerHub: 4, start: 0 }], maxAttempts: 2 });
  expect(await (await fetch(`${url}/v1/rollouts`, { method: 'POST', body })).json()).toMatchObject({
    policyVersion: 2,
  });
});

test('"Call the API" prints what it says', async () => {
  const edge = await startLocalEdge();
  onTestFinished(edge.stop);
  const [, input, printed] = /```js\n([^`]+\/\/ (\S+)\n)```/.exec(read('docs/call-api.md'));
  const options = { input, cwd: PACKAGE_ROOT, env: { VERK_EDGE_URL: edge.url }, encoding: 'utf8' };
  expect(execFileSync(process.execPath, ['--input-type=module'], options).trim()).toBe(printed);
});

test('the run of "Train on a GPU VM" passes a dry run, with a tiny model on the CPU', async () => {
  const [data, cwd] = [writeSevens(300), scratchFolder()];
  const here = {
    gpu: false,
    backend: 'wasm',
    'model.path': writeTinyChatModel(scratchFolder()),
    'data.train': data,
    'data.test': data,
  };
  const train = commandsIn('docs/gpu.md').find(([name]) => name === 'train');
  expect(await succeeds([...train, ...settings(here), '--dry-run'], { cwd })).toContain(
    '58 steps of 5120 trajectories',
  );
  expect(readdirSync(cwd)).toEqual([]);
});
