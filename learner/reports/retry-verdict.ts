// Whether retries beat starting afresh, in one sentence, for a run and for `verk eval` alike.
import type { Sampling } from '../../shared/schemas/generate.js';
import type { Interval } from '../../shared/statistics.js';
import { counted } from './format.js';

export interface RetryEvidence {
  maxAttempts: number;
  verAtK: { value: number; interval: Interval };
  passAtK: number;
  /** The interval of Ver@K - pass@K. */
  gainInterval: Interval;
  /** The best that any policy can do without reading its failures, where the environment knows it. */
  ceiling?: number;
  /** The best pass@K of the run that trained the policy. */
  bestPassAtK?: { value: number; step: number };
  /** The fresh samples only repeat the first attempt. */
  isGreedy?: boolean;
}

export const isGreedy = ({ temperature, topK }: Sampling): boolean => temperature === 0 || topK === 1;

/** Says what the intervals of an evaluation rest on. `distinct` is absent for a whole game. */
export function intervalBasis(problems: number, distinct: number | undefined): string {
  if (distinct === undefined) {
    return 'Every problem of this game is evaluated, so the intervals allow for chance in its play, and say nothing of other problems.';
  }
  const repeats = distinct < problems ? `; the other ${problems - distinct} are repeats` : '';
  return `The intervals rest on ${counted(distinct, 'distinct problem')}${repeats}.`;
}

export interface RetryVerdict {
  finding: 'better' | 'worse' | 'open';
  sentence: string;
}

const better = (why: string): RetryVerdict => ({
  finding: 'better',
  sentence: `Retries beat starting afresh: ${why}.`,
});
const worse = (why: string): RetryVerdict => ({
  finding: 'worse',
  sentence: `Starting afresh beats retrying: ${why}.`,
});
const open = (why: string): RetryVerdict => ({
  finding: 'open',
  sentence: `Retries do no better than starting afresh, as far as this shows: ${why}.`,
});

/**
 * Training can turn a first attempt into one fixed probe. The policy's own pass@K then collapses, and any retry beats
 * it. So Ver@K also has to clear what starting afresh can reach: the ceiling, or else what it once did reach.
 */
function barOf({
  maxAttempts,
  passAtK,
  ceiling,
  bestPassAtK: best,
}: RetryEvidence): { value: number; text: string } | undefined {
  if (ceiling !== undefined) return { value: ceiling, text: `the blind ceiling is ${ceiling.toFixed(3)}` };
  if (!best || best.value <= passAtK) return undefined;
  return {
    value: best.value,
    text: `the run's best pass@${maxAttempts} was ${best.value.toFixed(3)}, at step ${best.step}`,
  };
}

export function retryVerdict(evidence: RetryEvidence): RetryVerdict {
  const { maxAttempts: k, verAtK, passAtK, gainInterval } = evidence;
  const ver = `Ver@${k} is ${verAtK.value.toFixed(3)}`;
  const own = `pass@${k} is ${passAtK.toFixed(3)}`;
  if (gainInterval[1] < 0) return worse(`${ver} and ${own}`);
  if (gainInterval[0] <= 0) return open(`${ver} and ${own}`);

  const bar = barOf(evidence);
  if (!bar && evidence.isGreedy) {
    return open(
      `${ver} and ${own}, but the fresh samples only repeat the first attempt, so any change of answer beats them`,
    );
  }
  if (!bar) return better(`${ver} and ${own}`);
  if (verAtK.interval[0] > bar.value) return better(`${ver}, and ${bar.text}`);
  return open(`${ver} and ${own}, but ${bar.text}`);
}
