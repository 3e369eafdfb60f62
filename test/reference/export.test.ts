import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';
import { activateBackend } from '../../learner/model/backend/index.js';
import { tensorsOf } from '../../learner/model/decoder/parameter.js';
import { resolveConfig } from '../../learner/runs/config/settle.js';
import { writeTensors } from '../../learner/model/decoder/safetensors.js';
import { saveCheckpoint } from '../../learner/runs/store/checkpoints.js';
import { writeRunConfig } from '../../learner/runs/store/folder.js';
import { initialPolicy } from '../../learner/trainers/tfjs/saved-policy.js';
import { range } from '../../shared/arrays.js';
import { modelFolder, type ModelName, newPath } from './cases.js';
import { largestGap, logitsOf, perturb, readFile } from './compare.js';
import { python } from './python.js';

interface Export {
  kind: string;
  model?: ModelName;
  lora?: object;
  flags?: string[];
}

const messages = [{ role: 'user' as const, content: 'What is 3 + 4?' }];

test.for<Export>([
  { kind: 'an adapter', model: 'qwen3', lora: { rank: 4 } },
  {
    kind: 'an adapter of two projections',
    model: 'qwen2',
    lora: { rank: 2, alpha: 5, targets: ['q_proj', 'down_proj'] },
  },
  { kind: 'an adapter of SmolLM2', model: 'smollm2', lora: { rank: 4, alpha: 4 } },
  { kind: 'a merged adapter', model: 'llama', lora: { rank: 4 }, flags: ['--merge', '--backend', 'wasm'] },
  { kind: 'a full fine-tune', model: 'qwen2' },
  { kind: 'a model from scratch' },
])('$kind gives the same logits in Python', async ({ model, lora, flags = [] }, { annotate }) => {
  await activateBackend('native', { threads: 1 });
  const path = model && (await modelFolder(model));
  const config = resolveConfig({ env: { name: 'maze', size: 7 }, model: { path }, lora });
  const { policy, codec } = initialPolicy(config);
  const tokens = codec.encodePrompt({ messages, tokens: range(40).map((at) => (at * at) % 11) });
  const untrained = logitsOf(policy, tokens);
  // Noise stands in for training: a random model earns no reward, so a real run would leave it as it was.
  perturb(policy.learned, 0.02, 0);
  const trained = logitsOf(policy, tokens);
  expect(largestGap(trained, untrained)).toBeGreaterThan(0.02);

  const run = newPath('run');
  mkdirSync(run);
  writeRunConfig(run, config);
  const progress = { step: 1, optimiserSteps: 1, evaluated: true, metricsLength: 0 };
  await saveCheckpoint(run, progress, 2, async (folder) =>
    writeTensors(join(folder, 'model.safetensors'), tensorsOf(policy.learned)),
  );
  policy.dispose();
  const [folder, out] = [newPath('export'), newPath('logits')];
  execFileSync(process.execPath, [join(PACKAGE_ROOT, 'bin/verk.js'), 'export', run, '--out', folder, ...flags]);

  await python('logits', { folder, tokens, out });
  const gap = largestGap(trained, readFile(out).logits);
  await annotate(`largest logit gap ${gap.toExponential(1)}`);
  expect(gap).toBeLessThan(1e-3);
  if (model) expect(await python('chat_ids', { folder, chats: [messages] })).toEqual([tokens]);
});
