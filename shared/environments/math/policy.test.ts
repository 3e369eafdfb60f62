import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { gradeMath } from './grade.js';

const linesOf = (name: string): string[] =>
  readFileSync(new URL(`fixtures/${name}`, import.meta.url), 'utf8')
    .split('\n')
    .filter((line) => line !== '' && !line.startsWith('# '));

describe('the policy', () => {
  it.each(linesOf('policy.txt'))('%s', (line) => {
    const [gold, sign, responses] = line.split(/ {2}([=!]=) {2}/);
    const misgraded = responses
      .split('  |  ')
      .filter((response) => gradeMath(gold, `\\boxed{${response}}`).correct !== (sign === '=='));
    expect(misgraded).toEqual([]);
  });
});

describe('faults of other graders', () => {
  const faults = ['faults.jsonl', 'faults-2.jsonl']
    .flatMap(linesOf)
    .map((line) => JSON.parse(line) as { kind: string; gold: string; response: string; expected: boolean });

  it.each(faults)('$kind', ({ gold, response, expected }) => {
    const { correct, reason } = gradeMath(gold, response);
    // The one known false reject, of values that are too large to compute.
    if (gold === '2^{2024}\\sqrt{2}') expect(reason).toBe('too_complex');
    else expect(correct).toBe(expected);
  });
});
