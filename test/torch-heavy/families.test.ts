import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { metricsOf, succeeds } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { writeFamilies, writeSevensConfig } from '../support/torch.js';

const FAMILIES = ['qwen3.5', 'gemma4', 'lfm2', 'gpt-oss'];
/** Half of all replies pass, so that a random model has advantages. */
const TASK = `export default {
  generate: (rng) => ({ n: rng.int(1000) }),
  prompt: ({ n }) => 'Write something about the number ' + n,
  verify: (_, response) => ({ correct: response.length % 2 === 0 }),
};`;

let root;
beforeAll(async () => {
  root = await writeFamilies(FAMILIES);
  writeFileSync(join(root, 'even.ts'), TASK);
});

test.each(FAMILIES)('a small random %s takes two steps, and samples as it scores', async (family) => {
  const config = writeSevensConfig(join(root, family), {
    ...{ steps: 2, precision: 'float32', sampling: { maxTokens: 20 } },
    ...{ env: { name: join(root, 'even.ts') }, data: {}, prompts: {} },
  });
  const folder = join(scratchFolder(), 'run');
  await succeeds(['train', config, '--out', folder]);
  const steps = metricsOf(folder).filter(({ kind }) => kind === 'train');
  console.log(family, ...steps.map(({ samplerGap }) => samplerGap));
  expect(steps.map(({ samplerGap, gradientNorm }) => (samplerGap ?? NaN) < 1e-3 && gradientNorm > 0)).toEqual([
    true,
    true,
  ]);
  expect(steps[0].responseLength[0]).toBeGreaterThan(15);
  expect(steps[1].kl).toBeGreaterThan(0);
});
