// What the games of finding a secret share. A policy sees only where a problem's range starts, so the splits go by that.
import { z } from 'zod';
import { range } from '../arrays.js';
import type { Split } from './environment.js';
import { answerPart } from './reasoning.js';

export const MAX_LOWEST = 3;
const TEST_LOWEST = 2;

export const lowestSchema = z.int().min(0).max(MAX_LOWEST);

export const secretOptions = {
  lowest: lowestSchema
    .optional()
    .describe(`The lowest number or colour in play. Left out, it varies, and ${TEST_LOWEST} is the test split.`),
  shuffleHints: z.boolean().default(false).describe('A control: every hint is about a decoy, not about the secret.'),
};

/** The starts of a split's ranges. */
export function lowestsOf(lowest: number | undefined, split: Split): number[] {
  const all = lowest === undefined ? range(MAX_LOWEST + 1) : [lowest];
  return all.filter((each) => split === 'all' || (each === TEST_LOWEST) === (split === 'test'));
}

/** The last match of the global `pattern` outside the response's reasoning, and inside its answer tags if it has any. */
export function lastStated(response: string, pattern: RegExp): string | undefined {
  const answered = answerPart(response);
  const opened = answered.lastIndexOf('<answer>');
  const answer = opened < 0 ? answered : answered.slice(opened).split('</answer>', 1)[0];
  let last: string | undefined;
  for (const [match] of answer.matchAll(pattern)) last = match;
  return last;
}
