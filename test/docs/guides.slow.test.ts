// Follows the manual's guides: it saves the files that they show, and runs their commands in a shell.
import { execFile, spawn } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { writeTinyChatModel } from '../support/stand-ins/tiny-chat-model.js';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';
import { startLocalEdge } from '../../learner/workerd/local-edge.js';
import { settings } from '../support/cli.js';
import { writeSevens } from '../support/engine-fixtures.js';
import { blocksOf, linesOf } from '../support/manual.js';
import { scratchFolder } from '../support/scratch.js';

/** A folder in which `verk` is a command and a package, as it is for a user. */
function project() {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, 'node_modules/.bin'), { recursive: true });
  symlinkSync(PACKAGE_ROOT, join(cwd, 'node_modules/verk'));
  for (const name of ['openai', 'zod', 'fastest-levenshtein', '@journeyapps'])
    symlinkSync(join(PACKAGE_ROOT, 'node_modules', name), join(cwd, 'node_modules', name));
  const verk = `#!/bin/sh\nexec "${process.execPath}" "${join(PACKAGE_ROOT, 'bin/verk.js')}" "$@"\n`;
  writeFileSync(join(cwd, 'node_modules/.bin/verk'), verk, { mode: 0o755 });
  return cwd;
}

async function startServer(line, options) {
  const server = spawn('sh', ['-c', `exec ${line} --port 0 2>&1`], options);
  onTestFinished(() => void server.kill());
  let output = '';
  return new Promise((resolve, reject) => {
    server.stdout.on('data', (chunk) => {
      output += chunk;
      const [, url] = /listening on (http\S+)[^]*base URL/.exec(output) ?? [];
      if (url) resolve({ url, output });
    });
    server.on('close', () => reject(new Error(`${line} ended:\n${output}`)));
  });
}

/** Each line of a shown output is there, whatever its numbers. `...` stands for any text. */
function expectLike(output, shown) {
  for (const line of shown.split('\n').filter((text) => text.replaceAll('.', '').trim())) {
    const pattern = line
      .split('...')
      .map((part) =>
        part
          .trim()
          .replace(/[$()*+?[\\\]^{|}]/g, '\\$&')
          .replace(/-?[\d.]*\d/g, '-?[\\d.]+')
          .replace(/ +/g, ' +'),
      )
      .join('.*');
    expect(output).toMatch(new RegExp(pattern));
  }
}

/**
 * `smaller` has flags for a subcommand that shrink its work, and the shown outputs of `unlike` commands are then not compared.
 * The guide is followed as far as the first command that `until` matches.
 */
async function follow(
  page,
  { cwd = project(), smaller = {}, unlike = /$^/, skip = /$^/, until = /$^/, env = {} } = {},
) {
  const options = {
    cwd,
    env: { ...process.env, PATH: join(cwd, 'node_modules/.bin') + delimiter + process.env.PATH, ...env },
  };
  const outputs = [];
  let [url, last] = [];
  for (const { language, text, file } of blocksOf(page)) {
    if (file) writeFileSync(join(cwd, file), text);
    if (language === 'text' && last && !unlike.test(last.line)) expectLike(last.output, text);
    // An output belongs to the block before it, which may be a program that is not run here.
    if (language !== 'text') last = undefined;
    if (language !== 'sh') continue;
    for (const shown of linesOf(text)) {
      if (until.test(shown)) return outputs;
      if (skip.test(shown)) continue;
      const [, command] = /^(?:npx )?verk (\w+)/.exec(shown) ?? [];
      const line = [shown.replace(/^npx /, '').replace('http://127.0.0.1:8787', url), ...(smaller[command] ?? [])].join(
        ' ',
      );
      let output;
      if (command === 'serve') {
        ({ url, output } = await startServer(line, options));
        options.env.VERK_URL = `${url}/v1`;
      } else
        output = (
          await promisify(execFile)('sh', ['-c', `${line} 2>&1`], options).catch(({ stdout }) =>
            expect.fail(`${line}\n${stdout}`),
          )
        ).stdout;
      last = { line, output: (last?.output ?? '') + output };
      outputs.push(output);
    }
  }
  return outputs;
}

const tinyChatModel = () => ({
  ...{ 'model.path': writeTinyChatModel(scratchFolder()), backend: 'wasm', problemsPerStep: 2, groupSize: 2 },
  ...{ 'warmStart.steps': 1, 'warmStart.retrySteps': 1, 'warmStart.batchSize': 2, 'eval.problems': 2 },
});

test('"Try it", "Evaluate a model" and "Reports and comparisons" print what they show', async () => {
  const cwd = project();
  await follow('docs/try.md', { cwd, unlike: /verk try/ });
  await follow('docs/eval.md', { cwd });
  const compare = ['--steps', 1, ...settings({ 'warmStart.retrySteps': 1, groupSize: 4, 'eval.problems': 8 })];
  const outputs = await follow('docs/reports.md', {
    cwd,
    smaller: { compare: [...compare, '--seeds', 2] },
    unlike: /compare/,
  });
  expect(outputs.at(-1)).toMatch(/won[^]*cal: final Ver@4/);
});

test('"Bring your own task" writes, trains and serves a task', async () => {
  const outputs = await follow('docs/own-task.md', { unlike: /curl/, until: /task-server/ });
  // Blind guesses cannot pass 3/7, which 350 trajectories measure to within 0.08.
  expect(Number(/step 60: Ver@3 (\S+)/.exec(outputs[1])[1])).toBeGreaterThan(0.51);
  expect(JSON.parse(outputs.at(-1)).verk.attempts[0]).toHaveProperty('content');
});

test('"Training" runs and resumes, with a tiny model', async () => {
  const outputs = await follow('docs/training.md', { smaller: { train: settings(tinyChatModel()) } });
  expect(outputs.at(-1)).toContain('eval at step 20');
});

test('"Serve the loop" serves and exports a run, with a tiny model', async () => {
  const cwd = project();
  const train = ['train', 'guess-chat', '--out', 'runs/guess-chat', '--steps', '1', ...settings(tinyChatModel())];
  await promisify(execFile)(join(cwd, 'node_modules/.bin/verk'), train, { cwd });
  const outputs = await follow('docs/serve.md', { cwd, skip: /--upstream/, until: /^vllm/ });
  expect(outputs.at(-1)).toContain('serving.json');
});

test('"Text to SQL" evaluates, trains, serves and asks, with a tiny model', async () => {
  const cwd = project();
  cpSync(join(PACKAGE_ROOT, 'examples/sql'), cwd, {
    recursive: true,
    filter: (path) => !/sql.(node_modules|runs)/.test(path),
  });
  const model = tinyChatModel();
  const outputs = await follow('docs/sql.md', {
    cwd,
    smaller: {
      eval: ['--model', model['model.path'], '--backend', 'wasm', '--problems', 2],
      train: ['--steps', 1, ...settings({ ...model, 'sampling.maxTokens': 128 })],
    },
    skip: /^cd |^npm |setup native/,
    unlike: /./,
    until: /pack\.mjs/,
  });
  expect(outputs.at(-1)).toMatch(/-> .*\nNot accepted, after \d+ tokens/s);
});

test('"Call the API" prints what it shows', async () => {
  const edge = await startLocalEdge();
  onTestFinished(edge.stop);
  expect(await follow('docs/call-api.md', { env: { VERK_EDGE_URL: edge.url } })).toEqual([
    blocksOf('docs/call-api.md').at(-1).text,
  ]);
});

test('the run of "Train on GPUs" passes a dry run, with a tiny model on the CPU', async () => {
  const data = writeSevens(300);
  const here = {
    gpu: false,
    backend: 'wasm',
    'model.path': writeTinyChatModel(scratchFolder()),
    'data.train': data,
    'data.test': data,
  };
  const smaller = { train: [...settings(here), '--dry-run'] };
  expect((await follow('docs/gpu.md', { smaller, skip: /^(?!verk train paper)/ }))[0]).toContain(
    '58 steps of 5120 trajectories',
  );
});
