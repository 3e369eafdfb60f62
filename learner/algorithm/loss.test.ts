import { expect, test } from 'vitest';
import { Rng } from '../../shared/random.js';
import { tokenLoss } from './loss.js';

const VERL = { clip: 0.2, klCoefficient: 0.1, klClamp: 10, dualClip: 3, importanceCap: 2 };
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** The loss as a maximum and minimum of terms, which is how its papers give it. */
function byDefinition({ logProb, oldLogProb, referenceLogProb, advantage, engineGap }) {
  const ratio = Math.exp(logProb - oldLogProb);
  const ppo = Math.max(-advantage * ratio, -advantage * clamp(ratio, 0.8, 1.2));
  const dual = advantage < 0 ? Math.min(ppo, -advantage * 3) : ppo;
  const gap = clamp(referenceLogProb - logProb, -20, 20);
  return dual * Math.min(Math.exp(engineGap), 2) + 0.1 * Math.min(Math.exp(gap) - gap - 1, 10);
}

test('the loss is its definition, and the gradient is its derivative', () => {
  const rng = new Rng('loss');
  for (let repeat = 0; repeat < 2000; repeat++) {
    const [logProb, advantage] = [-5 * rng.next(), rng.normal()];
    const inputs = {
      logProb,
      advantage,
      oldLogProb: logProb + rng.normal(),
      referenceLogProb: logProb + 10 * rng.normal(),
      engineGap: rng.normal(),
    };
    const at = (shift) => byDefinition({ ...inputs, logProb: logProb + shift });
    expect(tokenLoss(inputs, VERL).loss).toBeCloseTo(at(0), 9);
    expect(tokenLoss(inputs, VERL).gradient).toBeCloseTo((at(1e-7) - at(-1e-7)) / 2e-7, 5);
  }
});

test('a config without the limits has none', () => {
  const inputs = { logProb: -5, oldLogProb: -7, referenceLogProb: -1, advantage: -1, engineGap: 3 };
  expect(tokenLoss(inputs, { clip: 0.2, klCoefficient: 1 }).loss).toBeCloseTo(Math.exp(2) + Math.exp(4) - 5, 9);
});
