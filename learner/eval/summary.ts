import { range } from '../../shared/arrays.js';
import { spokenForm } from '../../shared/message.js';
import { type Attempt, isAccepted } from '../../shared/schemas/rollouts.js';
import { criticalValue, mean, sum } from '../../shared/statistics.js';
import { boundedEstimate, rateEstimate } from '../base/estimate.js';
import type { Bars, Estimate, Figures } from '../reports/evaluation.js';
import { type EvalProblems, trajectoriesByProblem } from './distinct.js';
import type { EvalSettings } from './plan.js';
import { errorsOf, isFinal, type PairedTrajectory, type ProblemResult } from './result.js';
import { hasGold, scoreFigures } from './score-figures.js';
import { tradeOf } from './trade.js';

const MOST_REASONS = 12;
const MOST_LABELLERS = 3;

/** `verk eval` stores this in summary.json. */
export interface Summary extends Figures, Bars {
  model: string;
  settings: EvalSettings;
  isFromServer?: boolean;
  /** What a reader must know of how the server behaved. */
  serverCaveats?: string[];
}

/** Whether the answer that would be served with at most k attempts is right. */
const solvedWithin = ({ attempts }: PairedTrajectory, k: number): number =>
  Number(attempts[Math.min(k, attempts.length) - 1].correct);

/**
 * Ver@k. Only a trajectory that has failed can lose its verdict at a retry, so leaving those out would inflate it. Each
 * is given the mean outcome of the others that failed as often (Kaplan and Meier). Null if there are no others.
 */
function solvedEstimate(clusters: PairedTrajectory[][], k: number): Estimate | null {
  const all = clusters.flat();
  const chanceAfter = (failures: number): number => {
    if (failures >= k) return 0;
    const reached = all.flatMap(({ attempts }) => attempts[failures] ?? []);
    const ends = (attempt: Attempt): boolean => failures === k - 1 || isAccepted(attempt) || attempt.noCall === true;
    const served = mean(reached.map((attempt) => Number(ends(attempt) && attempt.correct))) ?? NaN;
    const goingOn = mean(reached.map((attempt) => Number(!ends(attempt))));
    return goingOn ? served + goingOn * chanceAfter(failures + 1) : served;
  };
  const isOpen = ({ error, attempts }: PairedTrajectory): boolean => error !== undefined && attempts.length < k;
  const estimateWith = (guess: (failures: number) => number): Estimate | null =>
    rateEstimate(
      clusters.map((trajectories) =>
        trajectories.map((trajectory) =>
          isOpen(trajectory) ? guess(trajectory.attempts.length) : solvedWithin(trajectory, k),
        ),
      ),
    );
  const open = all.filter(isOpen);
  const chances = open.length > 0 ? range(k).map(chanceAfter) : [];
  const estimate = estimateWith((failures) => chances[failures]);
  if (!estimate || open.length === 0) return estimate;
  if (Number.isNaN(estimate.value)) return null;
  // Those may well differ from the others, so the interval allows for either outcome.
  const [low, high] = [0, 1].map((outcome) => estimateWith(() => outcome)?.interval[outcome] ?? outcome);
  return { value: estimate.value, interval: [low, high], count: all.length - open.length };
}

/**
 * The fresh samples up to the first that the check accepts, k at most. Undefined if a sample is missing, even beside a
 * success: keeping only such lucky trajectories would inflate the rate.
 */
function freshWithin({ attempts, independent }: PairedTrajectory, k: number): Attempt[] | undefined {
  const samples = [attempts[0], ...independent.slice(0, k - 1)];
  const graded = samples.filter((sample) => 'correct' in sample);
  if ((!isAccepted(attempts[0]) && samples.length < k) || graded.length < samples.length) return undefined;
  return graded.slice(0, graded.findIndex(isAccepted) + 1 || k);
}

function passedWithin(trajectory: PairedTrajectory, k: number): number | undefined {
  const served = freshWithin(trajectory, k)?.at(-1);
  return served && Number(served.correct);
}

/** The tokens of all series of attempts, over the series that end right. Null if there is none, or a count is missing. */
function perSolved(count: 'tokenCount' | 'promptTokens', series: Attempt[][]): number | null {
  const tokens = sum(series.flat().map((attempt) => attempt[count] ?? NaN));
  const ratio = tokens / series.filter((attempts) => attempts.at(-1)?.correct).length;
  return Number.isFinite(ratio) ? ratio : null;
}

/** For each retry, whether it repeats a failure. Answers are compared as graded; attempts without one, word for word. */
function repeatsFailure({ attempts }: PairedTrajectory): number[] {
  const answers = attempts.map(({ extracted, response }) =>
    JSON.stringify(extracted === null ? { response } : extracted),
  );
  return answers.slice(1).map((answer, before) => Number(answers.indexOf(answer) <= before));
}

function countErrors(trajectories: PairedTrajectory[]): Figures['errors'] {
  const errors = new Map<string, Figures['errors'][string]>();
  for (const { code, message } of trajectories.flatMap(errorsOf)) {
    const { count = 0, example = message } = errors.get(code) ?? {};
    errors.set(code, { count: count + 1, example });
  }
  return Object.fromEntries(errors);
}

/** A task may give each failure a reason of its own, so the rare ones are counted together. */
function countReasons(trajectories: PairedTrajectory[]): Record<string, number> {
  const counts = new Map<string, number>();
  for (const { correct, reason } of trajectories.flatMap(({ attempts }) => attempts)) {
    if (!correct) counts.set(reason, (counts.get(reason) ?? 0) + 1);
  }
  const sorted = [...counts].sort(([, a], [, b]) => b - a);
  const rest = sum(sorted.slice(MOST_REASONS).map(([, count]) => count));
  return Object.fromEntries([...sorted.slice(0, MOST_REASONS), ...(rest > 0 ? [['(other reasons)', rest]] : [])]);
}

const wordsIn = ({ response, message }: Attempt): string => spokenForm({ ...message, content: String(response) });

function acceptance(byProblem: PairedTrajectory[][]): Figures['withoutGold'] {
  const share = (at: number): Estimate | null =>
    rateEstimate(
      byProblem.map((trajectories) =>
        trajectories.flatMap(({ error, attempts }) => (error ? [] : Number(attempts.at(at)?.accepted))),
      ),
    );
  return { problems: byProblem.length, acceptedFirst: share(0), accepted: share(-1) };
}

/** Without `asked`, each result is taken to be of a problem of its own. */
export function summarise(results: readonly ProblemResult[], maxAttempts: number, asked?: EvalProblems): Figures {
  const everyProblem = asked ? trajectoriesByProblem(results, asked) : results.map(({ trajectories }) => trajectories);
  const byProblem = everyProblem.filter((trajectories) => trajectories.every(hasGold));
  const withoutGold = everyProblem.filter((trajectories) => !trajectories.every(hasGold));
  const all = byProblem.flat();
  const finished = everyProblem.flat().filter(({ error }) => !error);
  const clusters = byProblem.map((trajectories) => trajectories.filter((trajectory) => !trajectory.error));
  const graded = clusters.flat();
  // A trajectory that lost its verdict at a retry still has those of the failures before.
  const begun = byProblem.map((trajectories) => trajectories.filter(({ attempts }) => attempts.length > 0));
  const values = (of: (trajectory: PairedTrajectory) => number | undefined, among = clusters): number[][] =>
    among.map((trajectories) => trajectories.flatMap((trajectory) => of(trajectory) ?? []));
  const byAttempt = (of: (trajectory: PairedTrajectory, k: number) => number | undefined): (Estimate | null)[] =>
    range(maxAttempts).map((k) => rateEstimate(values((trajectory) => of(trajectory, k + 1), begun)));
  const gain = (trajectory: PairedTrajectory): number | undefined => {
    const passed = passedWithin(trajectory, maxAttempts);
    return passed === undefined ? undefined : solvedWithin(trajectory, maxAttempts) - passed;
  };
  const repeats = ({ attempts, independent }: PairedTrajectory): number[] =>
    independent.flatMap((sample) => ('error' in sample ? [] : [Number(wordsIn(sample) === wordsIn(attempts[0]))]));

  // The spread between a few problems is itself only estimated, which Student's t allows for.
  const critical = asked && !asked.isWholeGame ? criticalValue(Math.max(1, byProblem.length - 1)) : undefined;
  const verAt = range(maxAttempts).map((k) => solvedEstimate(begun, k + 1));
  const passAt = byAttempt(passedWithin);
  const solved = graded.filter((trajectory) => solvedWithin(trajectory, maxAttempts)).length;
  const ungraded = all.length - graded.length;
  const attemptsMade = values(({ attempts }) => attempts.length);
  const retried = graded.map(({ attempts }) => attempts);
  const afresh = graded.map((trajectory) => freshWithin(trajectory, maxAttempts) ?? []);
  const labellers = new Set(
    asked?.problems.flatMap(({ labelledBy }) => (typeof labelledBy === 'string' ? labelledBy : [])),
  );
  const trade = tradeOf(clusters);
  return {
    ...(labellers.size > 0 && { labelledBy: [...labellers].slice(0, MOST_LABELLERS) }),
    ...(trade && { trade }),
    problems: results.length,
    distinctProblems: asked?.isWholeGame ? undefined : everyProblem.length,
    unfinishedProblems: results.filter((result) => !isFinal(result)).length,
    trajectories: finished.length,
    ungradedTrajectories: everyProblem.flat().length - finished.length,
    errors: countErrors(everyProblem.flat()),
    ...(withoutGold.length > 0 && { withoutGold: acceptance(withoutGold) }),
    verAtK: verAt[maxAttempts - 1],
    verAtKBounds: all.length > 0 ? [solved / all.length, (solved + ungraded) / all.length] : [0, 1],
    passAtK: passAt[maxAttempts - 1],
    difference: boundedEstimate(values(gain), maxAttempts > 1 ? [-1, 1] : [0, 0], 1, critical),
    ...scoreFigures(graded),
    tokensPerSolved: perSolved('tokenCount', retried),
    freshTokensPerSolved: perSolved('tokenCount', afresh),
    promptTokensPerSolved: perSolved('promptTokens', retried),
    meanAttempts: boundedEstimate(attemptsMade, [1, maxAttempts], 2, critical),
    failureReasons: countReasons(graded),
    attemptSuccess: byAttempt(({ attempts }, k) =>
      k <= attempts.length ? Number(attempts[k - 1].correct) : undefined,
    ),
    verAt,
    passAt,
    truncatedShare: mean(
      finished.flatMap(({ attempts }) => attempts.map((each) => Number(each.finishReason === 'length'))),
    ),
    repeatedShare: mean(graded.flatMap(repeats)),
    repeatShare: mean(graded.flatMap(repeatsFailure)),
  };
}
