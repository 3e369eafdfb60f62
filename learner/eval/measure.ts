// pass@K is paired with Ver@K: a trajectory's first attempt is also the first of its K independent samples, and all of
// them meet its hidden state. The two figures then differ only by what happens after a failed first attempt.
import type { Problem } from '../../shared/environments/environment.js';
import { deriveSeed } from '../../shared/random.js';
import type { Attempt, Trajectory } from '../../shared/schemas/rollouts.js';
import type { RelayLink } from '../service/relay-link.js';
import type { EvalSettings } from './plan.js';
import type { GradedAttempt, ProblemResult, Trial } from './result.js';

/** Consecutive problems. Seeds go by a problem's index, so batching and resuming change no sample. */
export interface Batch {
  offset: number;
  problems: Problem[];
}

const graded = ({ tokens, logProbs, feedback, ...attempt }: Attempt): GradedAttempt => attempt;

const needsIndependent = ({ error, attempts }: Trial): boolean => !error && attempts.length > 1;

const firstAttempt = ({ error, attempts }: Trajectory): Trial['independent'][number] =>
  error ? { error } : graded(attempts[0]);

/**
 * The relay draws hidden state anew for each trajectory, so K fresh samples would meet K traps, and a policy with one
 * fixed route would get lucky. A first attempt cannot depend on what is hidden, so grading it again is exact.
 */
async function regrade(link: RelayLink, trials: Trial[]): Promise<void> {
  const places = trials.flatMap(({ problem, independent }) =>
    independent.flatMap((sample, at) => ('error' in sample ? [] : [{ problem, independent, sample, at }])),
  );
  const verdicts = await link.client.verify(
    places.map(({ problem, sample }) => ({ problem, response: sample.response })),
  );
  places.forEach(({ independent, sample: { response, finishReason }, at }, index) => {
    const verdict = verdicts[index];
    independent[at] = 'error' in verdict ? verdict : { response, ...verdict, finishReason };
  });
}

export async function measure(
  link: RelayLink,
  { offset, problems }: Batch,
  { maxAttempts, samples, sampling, prompts, seed }: EvalSettings,
  readsText: boolean,
): Promise<ProblemResult[]> {
  const common = { problems, problemOffset: offset, sampling, prompts };
  const groups = await link.rollouts({ ...common, maxAttempts, groupSize: samples, seed: deriveSeed(seed, 'ver@k') });
  const results = groups.map(({ prompt, trajectories }, g): ProblemResult => ({
    index: offset + g,
    messages: (readsText && prompt.messages) || [],
    trials: trajectories.map(({ problem = problems[g], attempts, error }) => ({
      problem,
      attempts: attempts.map(graded),
      error,
      independent: [],
    })),
  }));
  if (!results.some(({ trials }) => trials.some(needsIndependent))) return results;

  const each = maxAttempts - 1;
  const fresh = await link.rollouts({
    ...common,
    maxAttempts: 1,
    groupSize: samples * each,
    seed: deriveSeed(seed, 'pass@k'),
  });
  const withHiddenState: Trial[] = [];
  for (const [g, { trials }] of results.entries()) {
    for (const [n, trial] of trials.entries()) {
      if (!needsIndependent(trial)) continue;
      trial.independent = fresh[g].trajectories.slice(n * each, (n + 1) * each).map(firstAttempt);
      if (groups[g].trajectories[n].problem) withHiddenState.push(trial);
    }
  }
  await regrade(link, withHiddenState);
  return results;
}

/** The problems that are not done, in runs of at most `size`. */
export function pendingBatches(problems: Problem[], isDone: (index: number) => boolean, size: number): Batch[] {
  const batches: Batch[] = [];
  for (const [index, problem] of problems.entries()) {
    if (isDone(index)) continue;
    const last = batches.at(-1);
    if (last && last.problems.length < size && last.offset + last.problems.length === index)
      last.problems.push(problem);
    else batches.push({ offset: index, problems: [problem] });
  }
  return batches;
}
