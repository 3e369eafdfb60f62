import { isDeepStrictEqual } from 'node:util';
import { standingOf } from '../../../shared/conversation.js';
import type { SampleTrajectory } from '../../runs/store/samples.js';

/** Two trajectories on one evaluation problem. */
export interface Pair {
  before: SampleTrajectory;
  after: SampleTrajectory;
}

export const isSolved = ({ attempts }: SampleTrajectory): boolean => attempts.at(-1)?.correct === true;
export const isAccepted = ({ attempts }: SampleTrajectory): boolean => attempts.at(-1)?.accepted === true;
/** Whether its problem has no answer, so that it is neither solved nor failed. */
export const lacksAnswer = ({ attempts }: SampleTrajectory): boolean =>
  attempts.some((attempt) => standingOf(attempt)?.endsWith('accepted'));
export const isCorrected = (sample: SampleTrajectory): boolean => isSolved(sample) && sample.attempts.length > 1;

/** From the most telling to the least. */
const RULES: { says: string; fits(pair: Pair): boolean }[] = [
  {
    says: 'both first attempts fail for the same reason, and only the trained policy recovers',
    fits: ({ before, after }) =>
      !isSolved(before) && isCorrected(after) && before.attempts[0].reason === after.attempts[0].reason,
  },
  { says: 'the trained policy fails and then recovers', fits: ({ after }) => isCorrected(after) },
  { says: 'only the trained policy succeeds', fits: ({ before, after }) => !isSolved(before) && isSolved(after) },
];

/** The graded pairs that met the same hidden state, or all graded pairs if none did. */
export function pairUp(before: SampleTrajectory[], after: SampleTrajectory[]): { pairs: Pair[]; alike: boolean } {
  const graded = before
    .slice(0, after.length)
    .map((sample, index) => ({ before: sample, after: after[index] }))
    .filter((pair) => pair.before.attempts.length > 0 && pair.after.attempts.length > 0);
  const alike = graded.filter((pair) => isDeepStrictEqual(pair.before.problem, pair.after.problem));
  return alike.length > 0 ? { pairs: alike, alike: true } : { pairs: graded, alike: false };
}

/** The first pair under the first rule that any fits, and a sentence that owns up to the choice. */
export function pickExample(pairs: Pair[]): { pair: Pair; how: string } {
  for (const { says, fits } of RULES) {
    const fitting = pairs.filter(fits);
    if (fitting.length === 0) continue;
    const how = `Picked to illustrate, not at random: the first pair in which ${says} (${fitting.length} of ${pairs.length}).`;
    return { pair: fitting[0], how };
  }
  return { pair: pairs[0], how: 'No pair shows a recovery or a gain, so this is the first one.' };
}
