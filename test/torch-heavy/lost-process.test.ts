import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { isRunning } from '../../learner/base/is-running.js';
import { resultOf, startVerk, succeeds } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { pythonOf, untilStep, writeRefusedModel, writeSevensConfig } from '../support/torch.js';

test('a run with a warm start and `al` that loses its Python process ends as if it had not', async () => {
  const config = writeSevensConfig(writeRefusedModel(), {
    ...{ steps: 8, gpu: false, estimator: 'al', groupSize: 12, checkpoint: { every: 2 } },
    ...{ warmStart: { steps: 2, batchSize: 2 }, sampler: { batchSamples: 16 } },
  });
  const [whole, killed] = ['whole', 'killed'].map((name) => join(scratchFolder(), name));
  expect(await succeeds(['train', config, '--out', whole])).toContain('PyTorch');
  const run = startVerk(['train', config, '--out', killed]);
  await untilStep(killed, 3);
  process.kill(pythonOf(run.child), 'SIGKILL');
  await run.sees(/process was killed. If the machine ran out of memory[^]*Resuming from step [246]/);
  const second = pythonOf(run.child);
  expect(await run.done).toMatchObject({ code: 0 });
  await vi.waitFor(() => expect(isRunning(second)).toBe(false));
  expect(resultOf(killed)).toEqual(resultOf(whole));
  const steps = resultOf(whole).rows.filter(({ kind }) => kind === 'train');
  expect(steps.at(-1).kl).toBeGreaterThan(0);
  expect(steps.some(({ valueExplained }) => valueExplained)).toBe(true);
  for (const { samplerGap } of steps) expect(samplerGap ?? NaN).toBeLessThan(1e-4);
});
