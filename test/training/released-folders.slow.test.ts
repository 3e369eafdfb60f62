// The folders in fixtures/ were written by the release of their format. The expected figures are that release's too.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { createApp } from '../../edge/library.js';
import { metricsOf, runVerk, settings, succeeds } from '../support/cli.js';
import { chatReply, serveChat } from '../support/engine-http.js';
import { scratchFolder } from '../support/scratch.js';

const fixture = (name) => fileURLToPath(new URL(`../fixtures/${name}`, import.meta.url));
const near = (value) => expect.closeTo(value, 5);

function copyOf(name, folder = join(scratchFolder(), name)) {
  cpSync(fixture(name), folder, { recursive: true });
  return folder;
}

test('a run of format 1 opens whole and goes on', async () => {
  const folder = copyOf('run-v1');
  await succeeds(['report', folder]);
  expect(readFileSync(join(folder, 'report.html'), 'utf8')).toContain('This run has no pass@K');
  expect(await succeeds(['resume', folder, '--steps', '5'])).toContain('Resuming from step 4');
  const rows = metricsOf(folder);
  expect(rows.slice(0, -2)).toEqual(metricsOf(fixture('run-v1')));
  // It takes the stored policy and reference to get these.
  expect(rows.at(-2)).toMatchObject({ step: 5, verAtK: 11 / 24, kl: expect.closeTo(0.0014235, 6) });
});

test('a sweep of format 1 is found by its command, and a further seed trains as it would have', async () => {
  const cwd = scratchFolder();
  const folder = copyOf('sweep-v1', join(cwd, 'runs/compare-markov-trap-3ee3b4fb'));
  const tiny = settings({
    ...{ 'env.hubs': 2, 'env.statesPerHub': 4, 'model.width': 8, 'model.layers': 1, 'model.heads': 2 },
    ...{ 'warmStart.steps': 30, 'warmStart.batchSize': 8, 'warmStart.learningRate': 0.02 },
    ...{ problemsPerStep: 4, groupSize: 6, 'eval.problems': 12, 'eval.samples': 2 },
  });
  const output = await succeeds(
    ['compare', 'markov-trap', '--estimators', 'cal', '--seeds', '2', '--steps', '2', ...tiny],
    { cwd },
  );
  expect(output).toMatch(/1 of 2 runs to do[^]*cal: final Ver@2 0\.708 \[0\.179, 1\.000\]/);
  expect(metricsOf(join(folder, 'runs/cal_seed-1'))).toMatchObject([
    { verAtK: 4 / 12 },
    { verAtK: 18 / 24, entropy: expect.closeTo(0.3552355, 6) },
    { verAtK: 22 / 24, gradientNorm: expect.closeTo(0.1139131, 6) },
    { verAtK: 9 / 12 },
  ]);
});

test('a sweep of format 1 goes on from its folder alone, and takes a control', async () => {
  const folder = copyOf('sweep-v1');
  expect((await runVerk(['compare', folder, '--steps', '3'])).output).toContain('has its own settings');
  expect(await succeeds(['compare', folder, '--control'])).toMatch(
    /1 of 2 runs to do[^]*cal: final Ver@2 0\.667[^]*control: final pass@2/,
  );
});

test('an evaluation of format 1 that was cut short ends as it would have', async () => {
  const folder = copyOf('eval-v1');
  const whole = readFileSync(join(folder, 'results.jsonl'), 'utf8');
  writeFileSync(join(folder, 'results.jsonl'), `${whole.split('\n')[0]}\n`);
  const output = await succeeds(['eval', '--model', fixture('run-v1'), '--problems', '6', '--out', folder]);
  expect(output).toContain('Resuming: 1 of 6');
  // That release counted no tokens and kept no feedback.
  const added = /,"(tokenCount|promptTokens)":\d+|,"tokenFeedback":\{.*?\}/g;
  expect(readFileSync(join(folder, 'results.jsonl'), 'utf8').replace(added, '')).toBe(whole);
});

test('a run of `al` from the second release opens whole and goes on', async () => {
  const folder = copyOf('run-v1-al');
  await succeeds(['report', folder]);
  expect(await succeeds(['resume', folder, '--steps', '4'])).toContain('Resuming from step 3');
  const rows = metricsOf(folder);
  expect(rows.slice(0, -2)).toEqual(metricsOf(fixture('run-v1-al')));
  // It takes the stored value model too to get these.
  expect(rows.at(-2)).toMatchObject({
    verAtK: 13 / 48,
    valueExplained: near(-0.0735434),
    gradientNorm: near(0.244036),
  });
});

test('a mix from the third release, with overlap, a schedule and a best checkpoint, opens whole and goes on', async () => {
  const folder = copyOf('run-v1-mix');
  await succeeds(['report', folder]);
  expect(readFileSync(join(folder, 'report.html'), 'utf8')).toMatch(/Untrained[^]*Task few[^]*Task more[^]*Warm start/);
  expect(await succeeds(['export', folder, '--best'])).toContain('of step 0 ');
  expect(await succeeds(['resume', folder, '--steps', '4'])).toContain('Resuming from step 2');
  const rows = metricsOf(folder);
  expect(rows.slice(0, -3)).toEqual(metricsOf(fixture('run-v1-mix')));
  expect(rows.slice(-3)).toMatchObject([
    // This step trains on the stored attempts, whose gap shows that older weights sampled them.
    {
      byTask: { few: { verAtK: 8 / 16 }, more: { verAtK: 3 / 8 } },
      samplerGap: near(0.0313949),
      valueExplained: near(0.0151978),
      learningRate: near(0.00075),
    },
    { verAtK: 11 / 24, kl: near(0.0084796), gradientNorm: near(1.4846582) },
    { kind: 'eval', verAtK: 7 / 12, passAtK: 6 / 12 },
  ]);
  expect(readdirSync(join(folder, 'best/checkpoints'))).toEqual(['step-000004']);
});

test("the serving.json of that mix's export still sets the wording, sampling and K", async () => {
  const upstream = await serveChat(() => chatReply('1'));
  const app = createApp({ serving: readFileSync(fixture('serving-v1.json'), 'utf8') });
  const problem = { lowest: 1, numbers: 4, secret: 3 };
  const response = await app.request(
    '/v1/chat/completions',
    {
      method: 'POST',
      headers: { authorization: 'Bearer key' },
      body: JSON.stringify({ model: 'more', messages: [], verk: { problem } }),
    },
    { UPSTREAM_URL: `${upstream.url}/v1`, API_KEYS: 'key', LOG_REQUESTS: false },
  );
  expect((await response.json()).verk).toMatchObject({ accepted: false, attempts: { length: 2 } });
  expect(upstream.calls.at(-1).body).toMatchObject({
    temperature: 1,
    max_tokens: 2,
    messages: [{ content: '> Guess my number, from 1 to 4.' }, { content: '1' }, { role: 'user' }],
  });
});
