import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { decodeLogProbs, decodeSample, encodePass } from '../../learner/trainers/tinker/messages.js';

const tokens = [5, 200_000, 7];
const ours = [
  encodePass('m:train:0', 3, [{ tokens }, { tokens: [1, 2] }]),
  encodePass('m', 4, [{ tokens, loss: { logProbs: [0, -1.5], advantages: [0, -0.25] } }]),
];
const args = [
  fileURLToPath(new URL('peer.py', import.meta.url)),
  ...ours.map((bytes) => Buffer.from(bytes).toString('hex')),
];
const { requests, replies } = JSON.parse(
  execFileSync(process.env.VERK_PYTHON || 'python3', args, { encoding: 'utf8' }),
);
const [scores, stopped, cut] = replies.map((hex) => Buffer.from(hex, 'hex'));

test("verk's bytes decode under the official SDK's messages", () => {
  const row = { input: [5, 200_000], target_tokens: [200_000, 7] };
  expect(requests).toEqual([
    {
      model: 'm:train:0',
      seq: 3,
      loss: 'cross_entropy',
      forwardOnly: true,
      rows: [
        { ...row, weights: [1, 1] },
        { input: [1], target_tokens: [2], weights: [1] },
      ],
    },
    {
      model: 'm',
      seq: 4,
      loss: 'importance_sampling',
      forwardOnly: false,
      rows: [{ ...row, logprobs: [0, -1.5], advantages: [0, -0.25] }],
    },
  ]);
});

test("the SDK's bytes decode under verk's", () => {
  expect(decodeLogProbs(scores, [{ tokens }, { tokens: [1, 2] }, { tokens: [1, 2] }])).toEqual([
    [-0.5, -1.25],
    [-2],
    [-3.5],
  ]);
  expect(() => decodeLogProbs(scores, [{ tokens }])).toThrow('one log-prob for each token');
  expect(decodeSample(stopped)).toEqual({ tokens: [9, 151_645], logProbs: [-0.25, -4], finishReason: 'stop' });
  expect(decodeSample(cut).finishReason).toBe('length');
});
