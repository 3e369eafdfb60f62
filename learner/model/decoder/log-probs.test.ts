import { describe, expect, test } from 'vitest';
import { range } from '../../../shared/arrays.js';
import { useTestBackend } from '../../../test/support/backend.js';
import {
  FULL,
  largestGap,
  naiveCopy,
  naiveLogProbs,
  naiveScores,
  onThisBackend,
  PLAIN,
  testDecoder,
} from '../../../test/support/naive-decoder.js';
import { scoreSequences } from './log-probs.js';

useTestBackend();

// Ragged, with shared prefixes, a repeat, and one that is a prefix of another.
const SEQUENCES = [
  [1, 2, 3, 4, 5, 6, 7],
  [1, 2, 3, 9],
  [1, 2],
  [0, 10, 10, 4, 1],
  [1, 2, 3, 9],
].map((tokens) => ({
  tokens,
  scored: range(tokens.length).slice(1),
}));

describe.each(
  onThisBackend([
    ['host', PLAIN, false],
    ['host', FULL, true],
    ['device', PLAIN, false],
    ['device', FULL, true],
  ]),
)('%s attention, model %#', (kernels, config, lora) => {
  test('a row alone = the row in a batch = the naive decoder', () => {
    const decoder = testDecoder(config, { kernels, lora });
    const expected = SEQUENCES.map((sequence) => naiveScores(naiveCopy(decoder), sequence, 0.6));
    const score = (sequences, logitChunk) =>
      scoreSequences(decoder, sequences, { temperature: 0.6, logitChunk }).logProbs;
    expect(largestGap(score(SEQUENCES), expected)).toBeLessThan(5e-5);
    expect(largestGap(score(SEQUENCES, 3 * config.vocabularySize), expected)).toBeLessThan(5e-5);
    expect(
      largestGap(
        SEQUENCES.map((sequence) => score([sequence])),
        expected,
      ),
    ).toBeLessThan(5e-5);
  });
});

test('entropy is that of the whole next-token distribution', () => {
  const decoder = testDecoder(PLAIN);
  const distributions = naiveLogProbs(naiveCopy(decoder), SEQUENCES[0].tokens.slice(0, -1), 0.6);
  const expected = distributions.map((row) => -row.reduce((total, logProb) => total + Math.exp(logProb) * logProb, 0));
  expect(largestGap(scoreSequences(decoder, SEQUENCES, { temperature: 0.6 }).entropies[0], expected)).toBeLessThan(
    5e-5,
  );
});
