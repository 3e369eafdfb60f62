import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { gradeMath } from './grade.js';

const linesOf = (name: string): string[] =>
  readFileSync(new URL(`fixtures/${name}`, import.meta.url), 'utf8')
    .split('\n')
    .filter((line) => line !== '' && !line.startsWith('#'));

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
  const faults = linesOf('faults.jsonl').map(
    (line) => JSON.parse(line) as { kind: string; gold: string; response: string; expected: boolean },
  );

  it.each(faults)('$kind', ({ gold, response, expected }) => {
    expect(gradeMath(gold, response).correct).toBe(expected);
  });
});
