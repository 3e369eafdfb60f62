// What the terminal and the report both say about a run.
import { mean } from '../../../shared/statistics.js';
import { evalAttempts } from '../../runs/config/resolve.js';
import { type RetryEvidence, retryVerdict } from './retry-verdict.js';
import type { EvalRow } from '../../runs/store/metrics.js';
import { ceilingOf, evalRows, type Run, trainRows } from './run.js';

export function bestPassAtK(rows: EvalRow[]): RetryEvidence['bestPassAtK'] {
  const measured = rows.flatMap(({ passAtK, step }) => (typeof passAtK === 'number' ? { value: passAtK, step } : []));
  return measured.toSorted((a, b) => b.value - a.value)[0];
}

/** Of the last evaluation. Undefined if that has no pass@K, as in a folder from before it was measured. */
export function conclusionOf(run: Run): string | undefined {
  const rows = evalRows(run);
  const { verAtK, verAtKInterval, passAtK, correctionGainInterval } = rows.at(-1) ?? {};
  if (typeof verAtK !== 'number' || typeof passAtK !== 'number' || !verAtKInterval || !correctionGainInterval)
    return undefined;
  const maxAttempts = evalAttempts(run.config);
  if (maxAttempts === 1) return 'With one attempt there is no retry to judge.';
  return retryVerdict({
    maxAttempts,
    verAtK: { value: verAtK, interval: verAtKInterval },
    passAtK,
    gainInterval: correctionGainInterval,
    ceiling: ceilingOf(run.config),
    bestPassAtK: bestPassAtK(rows),
  }).sentence;
}

const ENOUGH_GROUPS = 32;
const STALLED_SHARE = 0.9;

/** The step after which a run has seen enough groups to tell whether it can learn. */
export const stallCheckStep = ({ steps, problemsPerStep }: Run['config']): number =>
  Math.min(steps, Math.ceil(ENOUGH_GROUPS / problemsPerStep));

/** What to try, if nearly all of a run's first groups had no advantage. */
export function stallWarning(run: Run): string | undefined {
  const steps = stallCheckStep(run.config);
  const rows = trainRows(run).slice(0, steps);
  const average = (of: (row: (typeof rows)[number]) => number | null): number =>
    mean(rows.flatMap((row) => of(row) ?? [])) ?? 0;
  const share = average((row) => row.zeroAdvantageShare);
  if (rows.length < steps || share < STALLED_SHARE) return undefined;

  const solved = average((row) => row.verAtK);
  let advice = "A problem's attempts nearly all end alike: raise sampling.temperature or groupSize.";
  if (solved > 0.9) advice = 'Nearly every trajectory succeeds: use harder problems or a lower maxAttempts.';
  else if (solved < 0.1 && average((row) => row.truncatedShare) > 0.5) {
    advice = 'Most attempts are cut off before they succeed: raise sampling.maxTokens, or add a warm start.';
  } else if (solved < 0.1) {
    advice =
      "Hardly any attempt succeeds: check the answers' format in the report, then try a longer warm start " +
      '(warmStart.steps, warmStart.retrySteps), easier problems or a larger groupSize.';
  }
  return `${Math.round(100 * share)}% of the first ${steps * run.config.problemsPerStep} groups had no advantage, and so taught nothing. ${advice}`;
}
