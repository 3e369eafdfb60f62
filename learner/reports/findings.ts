// What the terminal and the report both say about a run.
import { mean } from '../../shared/statistics.js';
import { evalAttempts, readsText } from '../runs/config/config.js';
import type { EvalRow, MetricRow } from '../runs/store/metrics.js';
import { intervalBasis, isGreedy, type RetryEvidence, retryVerdict } from './retry-verdict.js';
import { ceilingOf, evalRows, type Run, taskRuns, trainRows } from './run.js';

export function bestPassAtK(rows: EvalRow[]): RetryEvidence['bestPassAtK'] {
  const measured = rows.flatMap(({ passAtK, step }) => (typeof passAtK === 'number' ? { value: passAtK, step } : []));
  return measured.toSorted((a, b) => b.value - a.value)[0];
}

/** The conclusion of the last evaluation. Undefined if that has no pass@K, as in a folder from before it was measured. */
export function conclusionOf(run: Run): string | undefined {
  if (run.config.tasks) {
    const each = taskRuns(run).flatMap((part) => {
      const own = conclusionOf(part);
      return own ? `${part.task}: ${own}` : [];
    });
    return each.join(' ') || undefined;
  }
  const rows = evalRows(run);
  const { step, verAtK, verAtKInterval, passAtK, correctionGainInterval } = rows.at(-1) ?? {};
  if (typeof verAtK !== 'number' || typeof passAtK !== 'number' || !verAtKInterval || !correctionGainInterval)
    return undefined;
  const maxAttempts = evalAttempts(run.config);
  if (maxAttempts === 1) return 'With one attempt there is no retry to judge.';
  const { sentence } = retryVerdict({
    maxAttempts,
    verAtK: { value: verAtK, interval: verAtKInterval },
    passAtK,
    gainInterval: correctionGainInterval,
    ceiling: ceilingOf(run.config),
    bestPassAtK: bestPassAtK(rows),
    isGreedy: isGreedy(run.config.sampling),
  });
  const reached = run.rows.at(-1)?.step;
  return reached === step ? sentence : `Step ${reached} was not evaluated, so this is of step ${step}. ${sentence}`;
}

/** What the last evaluation's intervals rest on. Undefined for a run from before that was recorded. */
export function basisOf(run: Run): string | undefined {
  const samples = run.config.eval.groupSize;
  const { trajectories = 0, errored = 0, distinctProblems } = evalRows(run).at(-1) ?? {};
  const isWholeGame = run.config.data.evalSplit === 'all' && run.config.data.test === undefined;
  if (trajectories === 0 || (distinctProblems === undefined && !isWholeGame)) return undefined;
  return intervalBasis((trajectories + errored) / samples, distinctProblems);
}

/** A warning if most attempts of a model that writes text were cut off in this row. */
export function capWarning(config: Run['config'], { step, truncatedShare }: MetricRow): string | undefined {
  if (!readsText(config) || (truncatedShare ?? 0) <= 0.5) return undefined;
  const share = `${Math.round(100 * (truncatedShare ?? 0))}% of the attempts at step ${step}`;
  return `${share} were cut off at the cap of ${config.sampling.maxTokens} tokens, and graded as they stood. Raise sampling.maxTokens.`;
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
