// One whole run through the real command. test/torch-heavy has the other commands, and the ways to end early.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { metricsOf, succeeds } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { writeRefusedModel, writeSevensConfig } from '../support/torch.js';

test('a model that the own learner refuses goes through a warm start and `al` in PyTorch', async () => {
  const more = { gpu: false, estimator: 'al', groupSize: 12, warmStart: { steps: 2, batchSize: 2 } };
  const folder = join(scratchFolder(), 'run');
  expect(await succeeds(['train', writeSevensConfig(writeRefusedModel(), more), '--out', folder])).toContain('PyTorch');
  const steps = metricsOf(folder).filter(({ kind }) => kind === 'train');
  expect(steps.map(({ samplerGap }) => (samplerGap ?? NaN) < 1e-4)).toEqual([true, true, true]);
  expect([steps[0].kl, steps[2].kl > 0]).toEqual([0, true]);
});
