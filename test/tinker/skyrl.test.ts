// The real SkyRL server: JAX on the CPU, sharded over two simulated devices. `npm run test:tinker` gives it loopback alone.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { update } from '../../learner/algorithm/update.js';
import { close, listen } from '../../learner/base/listen.js';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';
import { activateBackend } from '../../learner/model/backend/index.js';
import { cacheDir } from '../../learner/model/backend/installs.js';
import { resolveConfig } from '../../learner/runs/config/settle.js';
import { readRunConfig } from '../../learner/runs/store/folder.js';
import { initialPolicy } from '../../learner/trainers/tfjs/saved-policy.js';
import { TfjsTrainer } from '../../learner/trainers/tfjs/trainer.js';
import { openSavedModel } from '../../learner/trainers/tinker/open.js';
import { range } from '../../shared/arrays.js';
import { sum } from '../../shared/statistics.js';
import { metricsOf, runVerk, settings, startVerk, succeeds } from '../support/cli.js';
import { writeLuckyModel, writeSevens } from '../support/engine-fixtures.js';
import { largestGap } from '../support/naive-decoder.js';
import { scratchFolder } from '../support/scratch.js';
import { tinkerTrainer } from '../support/tinker.js';

const python = (...args) =>
  execFileSync(
    join(cacheDir(), 'skyrl-0.4.0/.venv/bin/python'),
    [join(PACKAGE_ROOT, 'test/tinker/models.py'), ...args],
    {
      encoding: 'utf8',
      env: { ...process.env, HF_HUB_OFFLINE: '1' },
    },
  );

/** SkyRL computes in the type that a model's config names. */
function inFloat32(folder) {
  const path = join(folder, 'config.json');
  writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), torch_dtype: 'float32' }));
  return folder;
}

async function startSkyRl(model, { port, state = scratchFolder() } = {}) {
  expect(Object.keys(networkInterfaces())).toEqual(['lo']);
  const probe = createServer();
  const own = await listen(probe, port ?? 0, '127.0.0.1');
  await close(probe);
  const sizes = { SKYRL_MAX_RANK: 8, SKYRL_ADAPTERS: 3, SKYRL_TRAIN_ROWS: 1, SKYRL_SAMPLE_ROWS: 16 };
  const env = { ...process.env, ...sizes, HF_HUB_OFFLINE: '1', SKYRL_PORT: own, SKYRL_STATE: state };
  const child = spawn('sh', [join(PACKAGE_ROOT, 'scripts/skyrl.sh'), model, '2'], { env, detached: true });
  let log = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (log += text));
  const ended = once(child, 'close');
  const kill = () => (
    child.exitCode === null && child.signalCode === null && process.kill(-child.pid, 'SIGKILL'),
    ended
  );
  onTestFinished(({ task }) => (task.result?.state === 'fail' && console.log(log.slice(-4000)), kill()));
  const url = `http://127.0.0.1:${own}`;
  while (!(await fetch(`${url}/api/v1/healthz`).catch(() => undefined))?.ok) {
    if (child.exitCode !== null) throw new Error(`SkyRL ended; run \`sh scripts/skyrl.sh --install\` first\n${log}`);
    await sleep(500);
  }
  return { url, port: own, state, kill };
}

const DATA = writeSevens(200, { solution: '\\boxed{7}' });
const run = (url, model, folder, steps, more = {}) => [
  ...['train', 'paper/math-k2-tinker', '--out', folder, '--steps', `${steps}`],
  ...settings({ 'trainer.url': url, 'model.path': model, 'data.train': DATA, 'data.test': DATA, 'lora.rank': 8 }),
  ...settings({ 'sampling.maxTokens': 2, 'sampling.temperature': 1, 'sampling.topK': 0, 'sampling.topP': 1 }),
  ...settings({
    problemsPerStep: 2,
    groupSize: 16,
    'update.learningRate': 0.01,
    'prompts.user': '{problem}',
    'prompts.feedback': 'No.',
  }),
  ...settings({ 'eval.every': 100, 'checkpoint.every': 2, 'report.live': false, ...more }),
];

test('a run learns through a kill and a restart of the server, and its export loads in PEFT', async () => {
  const [model, folder] = [inFloat32(writeLuckyModel()), scratchFolder()];
  const server = await startSkyRl(model);
  const reaches = async (step, { done }) => {
    let ended;
    done.then((result) => (ended = result));
    while (!existsSync(join(folder, 'metrics.jsonl')) || metricsOf(folder).at(-1).step < step) {
      if (ended) throw new Error(ended.output);
      await sleep(100);
    }
  };
  // On four seeds, verk's own learner goes from under 0.5 to between 0.65 and 0.83 in 30 such steps.
  const more = {
    overlap: true,
    'update.learningRate': 0.005,
    'update.miniBatchProblems': 1,
    'warmStart.retrySteps': 1,
    'warmStart.batchSize': 4,
    'warmStart.groupSize': 8,
  };
  const first = startVerk(run(server.url, model, folder, 30, more));
  await reaches(3, first);
  first.child.kill('SIGKILL');
  expect((await first.done).output).toMatch(
    /averages over each row's tokens and the rows of a step[^]*does not clip[^]*only the first mini-batch/,
  );

  const second = startVerk(['resume', folder]);
  await reaches(5, second);
  await server.kill();
  await startSkyRl(model, server);
  const { code, output } = await second.done;
  expect([code, output]).toEqual([
    0,
    expect.stringMatching(/Resuming from step 2[^]*lost its weights[^]*Resuming from step 4/),
  ]);
  const rows = metricsOf(folder);
  expect(rows.filter(({ kind }) => kind === 'train').map(({ step }) => step)).toEqual(range(31).slice(1));
  console.log(`Ver@2 from ${rows[0].verAtK} to ${rows.at(-1).verAtK}`);
  expect(rows.at(-1).verAtKInterval[0]).toBeGreaterThan(rows[0].verAtKInterval[1]);

  await succeeds(['export', folder]);
  const tokens = [258, 81, 49, 259, 258, 97, 10, 270];
  const saved = await openSavedModel(folder, readRunConfig(folder), {}, () => {});
  const theirs = await saved.model.score([{ tokens }]).finally(() => saved.session.close());
  const gap = largestGap([JSON.parse(python('score', join(folder, 'export'), JSON.stringify(tokens)))], theirs);
  console.log(`PEFT's log-probs are within ${gap} of the server's`);
  expect(gap).toBeLessThan(1e-3);
  const attention = { rank: 8, targets: ['q_proj', 'k_proj', 'v_proj', 'o_proj'] };
  await expect(tinkerTrainer(server, { model: { path: model }, lora: attention })).rejects.toThrow(
    /^lora.targets: .* also adapts .*up_proj/,
  );
});

test("a random Qwen3.5, which verk's own learner refuses, takes two steps", async () => {
  const [model, folder] = [writeLuckyModel(), scratchFolder()];
  python('qwen', model);
  const own = await runVerk([
    'train',
    'guess-chat',
    '--out',
    folder,
    '--backend',
    'wasm',
    '--set',
    `model.path=${model}`,
    '--set',
    'trainer.kind=builtin',
  ]);
  expect([own.code, own.output]).toEqual([1, expect.stringMatching(/Qwen3_5.*torch/)]);
  const { url } = await startSkyRl(model);
  // SkyRL 0.4.0 takes this architecture's state from a prompt's padding, so its samples are right in their first token alone.
  const strict = await runVerk(run(url, model, folder, 2, { 'sampler.maxGap': 0.01 }));
  console.log(strict.output.trim().split('\n').at(-1));
  expect([strict.code, strict.output]).toEqual([1, expect.stringContaining('samples from another distribution')]);
  await succeeds(run(url, model, folder, 2, { 'sampler.maxGap': 1, 'sampling.maxTokens': 1 }));
  const steps = metricsOf(folder).filter(({ kind }) => kind === 'train');
  expect(steps.map(({ gradientNorm, samplerGap, kl }) => [gradientNorm > 0, samplerGap < 0.01, kl > 1e-6])).toEqual([
    [true, true, false],
    [true, true, true],
  ]);
});

test("SmolLM2 has the log-probs, the loss and the direction of update of verk's own learner", async () => {
  const path = scratchFolder();
  cpSync(process.env.VERK_SMOLLM2 ?? 'set VERK_SMOLLM2 to its folder', path, { recursive: true, dereference: true });
  const common = { env: { name: 'guess' }, model: { path: inFloat32(path) }, lora: { rank: 8 } };
  const theirs = await tinkerTrainer(await startSkyRl(path), common);
  await activateBackend('auto');
  const config = resolveConfig(common);
  const { policy, codec } = initialPolicy(config);
  const ours = new TfjsTrainer(policy, codec, { config });
  onTestFinished(() => ours.close());

  // The first two pull on the same tokens. A server's mean over each row would let the short one win.
  const texts = [
    ['The answer is seven', 1],
    ['The answer is seven, or so they say, though nobody has ever been able to check it', -1.5],
    ['Rivers run to the sea', 0.5],
    ['One, two, three, five', -1],
  ];
  const rows = texts.map(([text, advantage]) => {
    const tokens = codec.encodeAttempt({ messages: [{ role: 'user', content: '?' }] }, text);
    const scored = [1, 2, 3].concat(tokens.length > 10 ? [9, 10] : []);
    return { tokens, scored, advantages: scored.map(() => advantage) };
  });
  const results = [];
  for (const trainer of [ours, theirs]) {
    await trainer.freezeReference();
    const scores = async () => (await trainer.logProbs(rows, 'policy', { temperature: 1 })).logProbs;
    const before = await scores();
    const { loss } = await update(trainer, [rows], { ...config.update, learningRate: 1e-5, temperature: 1 });
    const moved = (await scores()).flat().map((logProb, at) => logProb - before.flat()[at]);
    results.push({ before, loss, moved });
  }
  const [a, b] = results;
  const dot = (x, y) => sum(x.map((value, at) => value * y[at]));
  // The two start their adapters from different random numbers, so the updates are compared by what they do.
  const cosine = dot(a.moved, b.moved) / Math.sqrt(dot(a.moved, a.moved) * dot(b.moved, b.moved));
  console.log(`log-probs within ${largestGap(a.before, b.before)}; losses ${a.loss} and ${b.loss}; cosine ${cosine}`);
  expect(largestGap(a.before, b.before)).toBeLessThan(0.002);
  expect(b.loss).toBeCloseTo(a.loss, 5);
  expect(cosine).toBeGreaterThan(0.95);
  expect([sum(a.moved.slice(0, 3)) < 0, sum(b.moved.slice(0, 3)) < 0]).toEqual([true, true]);
});
