import { execFile } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import * as tf from '@tensorflow/tfjs-core';
import { expect, test } from 'vitest';
import { useTestBackend } from '../../../test/support/backend.js';
import { scratchFolder } from '../../../test/support/scratch.js';
import { writeTinyChatModel } from '../../../test/support/stand-ins/tiny-chat-model.js';
import { PACKAGE_ROOT } from '../../base/package-root.js';
import { resolveConfig } from '../../runs/config/settle.js';
import { writeTensors } from '../decoder/safetensors.js';
import { saveCheckpoint } from '../../runs/store/checkpoints.js';
import { writeRunConfig } from '../../runs/store/folder.js';
import { initialPolicy } from '../../trainers/tfjs/saved-policy.js';
import type { Decoder } from '../decoder/decoder.js';
import { scoreSequences } from '../decoder/log-probs.js';
import { tensorsOf } from '../decoder/parameter.js';
import { loadDecoder } from './model-folder.js';

useTestBackend();

const verkExport = (...args: string[]): Promise<unknown> =>
  promisify(execFile)(process.execPath, [join(PACKAGE_ROOT, 'bin/verk.js'), 'export', ...args, '--backend', 'wasm']);
const scoresOf = (decoder: Decoder): number[] =>
  scoreSequences(decoder, [{ tokens: [1, 5, 2, 7, 3], scored: [1, 2, 3, 4] }], { temperature: 1 }).logProbs[0];
const near = (values: number[]): unknown[] => values.map((value) => expect.closeTo(value, 4));

/** A run folder whose checkpoint differs from its starting point. */
async function trainedRun(settings: object): Promise<{ run: string; scores: number[] }> {
  const run = scratchFolder();
  const config = resolveConfig({ env: { name: 'maze' }, ...settings });
  const { policy } = initialPolicy(config);
  for (const one of policy.learned.values())
    one.assign(tf.add(one.value, tf.randomUniform(one.value.shape, -0.1, 0.1, 'float32', 1)));
  writeRunConfig(run, config);
  const progress = { step: 1, optimiserSteps: 1, evaluated: true, metricsLength: 0 };
  await saveCheckpoint(run, progress, 2, async (folder) =>
    writeTensors(join(folder, 'model.safetensors'), tensorsOf(policy.learned)),
  );
  return { run, scores: scoresOf(policy) };
}

test('an adapter is exported alone or merged, and never over a used folder', async () => {
  const path = writeTinyChatModel(scratchFolder());
  const { run, scores } = await trainedRun({
    model: { path },
    lora: { rank: 2, alpha: 3, targets: ['v_proj', 'up_proj'] },
  });
  await verkExport(run);
  expect(JSON.parse(readFileSync(join(run, 'export/adapter_config.json'), 'utf8'))).toMatchObject({
    ...{ r: 2, lora_alpha: 3, target_modules: ['v_proj', 'up_proj'], base_model_name_or_path: path },
  });
  await verkExport(run, '--merge');
  expect(scoresOf(loadDecoder(join(run, 'export-merged')))).toEqual(near(scores));
  expect(readdirSync(join(run, 'export-merged'))).toEqual([...readdirSync(path), 'Modelfile', 'serving.json'].sort());

  await expect(verkExport(run, '--merge', '--out', path)).rejects.toThrow('is not empty');
  expect(scoresOf(loadDecoder(path))).not.toEqual(near(scores));
});

test('a model from scratch is exported as a Llama, and a failed export leaves nothing', async () => {
  const { run, scores } = await trainedRun({});
  const out = scratchFolder();
  await expect(verkExport(run, '--merge')).rejects.toThrow('no adapter to merge');
  await verkExport(run, '--out', out);
  expect(JSON.parse(readFileSync(join(out, 'config.json'), 'utf8')).model_type).toBe('llama');
  expect(scoresOf(loadDecoder(out))).toEqual(near(scores));

  rmSync(join(run, 'checkpoints'), { recursive: true });
  await expect(verkExport(run)).rejects.toThrow('no whole checkpoint');
  expect(existsSync(join(run, 'export'))).toBe(false);
});
