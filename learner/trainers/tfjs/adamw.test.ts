import * as tf from '@tensorflow/tfjs-core';
import { expect, test } from 'vitest';
import { useTestBackend } from '../../../test/support/backend.js';
import { Parameter } from '../../model/decoder/parameter.js';
import { AdamW } from './adamw.js';

useTestBackend();

const SETTINGS = { learningRate: 0.1, betas: [0.9, 0.95], weightDecay: 0.1, maxGradientNorm: 1 };

function setUp() {
  const weight = new Parameter(tf.tensor([1, -2, 0.5]));
  return { weight, optimiser: new AdamW(new Map([['weight', weight]])) };
}

test("three steps match PyTorch's clip_grad_norm_ and AdamW", () => {
  const { weight, optimiser } = setUp();
  for (const [gradient, norm, expected] of [
    [[3, -4, 0], 5, [0.89, -1.88, 0.495]],
    [[0.1, 0.2, -0.3], 0.3741657, [0.8018184, -1.8137234, 0.563546]],
    [[-1, 2, 2], 3, [0.7711421, -1.8076118, 0.5239516]],
  ]) {
    weight.addGradient(() => tf.tensor(gradient));
    expect(optimiser.step(SETTINGS)).toBeCloseTo(norm, 5);
    expect(weight.value.arraySync()).toEqual(expected.map((value) => expect.closeTo(value, 5)));
  }
});

test('a gradient that is not finite changes nothing', () => {
  const { weight, optimiser } = setUp();
  weight.addGradient(() => tf.tensor([1, NaN, 0]));
  expect(() => optimiser.step(SETTINGS)).toThrow('the gradient norm is NaN');
  expect([weight.value.arraySync(), optimiser.steps, weight.gradient]).toEqual([[1, -2, 0.5], 0, undefined]);
});
