// The guide "From traffic to a small model" at its full size, with the real SmolLM2.
import { expect, test } from 'vitest';
import { follow, shopProject } from '../support/guides.js';

test('the small model serves more in the second round, and the app gets no fewer right replies', async () => {
  const precision = ['--set', `precision=${process.env.PRECISION ?? 'float32'}`];
  const outputs = await follow('docs/traffic.md', {
    ...(await shopProject()),
    smaller: { train: precision },
    unlike: process.env.UNLIKE ? /./ : undefined,
  });
  console.log(outputs.join('\n'));
  const counts = (pattern) => outputs.flatMap((output) => pattern.exec(output)?.[1] ?? []).map(Number);
  const [, ...served] = counts(/(\d+) +[\d.]+% +the model$/m);
  const [, ...right] = counts(/(\d+) of \d+ replies were right/);
  expect(served[1]).toBeGreaterThan(served[0]);
  expect(right[1]).toBeGreaterThanOrEqual(right[0]);
});
