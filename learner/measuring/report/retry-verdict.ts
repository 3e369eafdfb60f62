// Whether retries beat starting afresh, in one sentence, for a run and for `verk eval` alike.
import type { Interval } from '../../../shared/statistics.js';

export interface RetryEvidence {
  maxAttempts: number;
  verAtK: { value: number; interval: Interval };
  passAtK: number;
  /** Of Ver@K - pass@K. */
  gainInterval: Interval;
  /** The best that any policy can do without reading its failures, where the environment knows it. */
  ceiling?: number;
  /** The best pass@K of the run that trained the policy. */
  bestPassAtK?: { value: number; step: number };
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
export function retryVerdict({
  maxAttempts: k,
  verAtK,
  passAtK,
  gainInterval,
  ceiling,
  bestPassAtK,
}: RetryEvidence): RetryVerdict {
  const ver = `Ver@${k} is ${verAtK.value.toFixed(3)}`;
  const own = `pass@${k} is ${passAtK.toFixed(3)}`;
  if (gainInterval[1] < 0) return worse(`${ver} and ${own}`);
  if (gainInterval[0] <= 0) return open(`${ver} and ${own}`);

  const bar =
    ceiling !== undefined
      ? { value: ceiling, text: `the ceiling of blind attempts is ${ceiling.toFixed(3)}` }
      : bestPassAtK && bestPassAtK.value > passAtK
        ? {
            value: bestPassAtK.value,
            text: `the run's best pass@${k} was ${bestPassAtK.value.toFixed(3)}, at step ${bestPassAtK.step}`,
          }
        : undefined;
  if (!bar) return better(`${ver} and ${own}`);
  if (verAtK.interval[0] > bar.value) return better(`${ver}, and ${bar.text}`);
  return open(`${ver} and ${own}, but ${bar.text}`);
}
