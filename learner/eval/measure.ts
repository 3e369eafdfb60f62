// pass@K is paired with Ver@K: a trajectory's first attempt is also the first of its K independent samples, and all of
// them meet its hidden state. The two figures then differ only by what happens after a failed first attempt.
import type { Problem } from '../../shared/environments/environment.js';
import { LIMITS } from '../../shared/limits.js';
import { deriveSeed } from '../../shared/random.js';
import type { Sampler } from '../../shared/rollouts/sampler.js';
import type { Attempt, RolloutGroup, Trajectory } from '../../shared/schemas/rollouts.js';
import type { Referee, SizedRollouts } from '../referee/referee.js';
import type { EvalSettings } from './plan.js';
import type { GradedAttempt, ProblemResult, Trial } from './result.js';

/** Consecutive problems. Seeds go by a problem's index, so batching and resuming change no sample. */
export interface Batch {
  offset: number;
  problems: Problem[];
}

/** A policy, and the referee of its attempts. */
export interface Match {
  referee: Referee;
  sampler: Sampler;
}

function graded(
  { tokens, logProbs, context, feedback, tokenCount, promptTokens, ...rest }: Attempt,
  { readsText = false } = {},
): GradedAttempt {
  const attempt = {
    ...rest,
    tokenCount: tokenCount ?? (tokens.length > 0 || rest.reason === 'no_room' ? tokens.length : undefined),
    promptTokens: rest.reason === 'no_room' ? 0 : (promptTokens ?? context?.length),
  };
  if (!feedback) return attempt;
  const words = feedback.messages?.[0].content;
  return readsText
    ? { ...attempt, feedback: words }
    : { ...attempt, tokenFeedback: { tokens: feedback.tokens ?? [], gloss: words } };
}

/** Whether a trial's first attempt called for a retry. Without those that then lost their verdict, pass@K would lean to first successes. */
const needsIndependent = ({ error, attempts }: Trial): boolean => attempts.length > (error ? 0 : 1);

const firstAttempt = ({ error, attempts }: Trajectory): Trial['independent'][number] =>
  error ? { error } : graded(attempts[0]);

/**
 * The relay draws hidden state anew for each trajectory, so K fresh samples would meet K traps, and a policy with one
 * fixed route would get lucky. A first attempt cannot depend on what is hidden, so grading it again is exact.
 */
async function regrade({ referee }: Match, trials: Trial[], prompts: EvalSettings['prompts']): Promise<void> {
  const places = trials.flatMap(({ problem, independent }) =>
    independent.flatMap((sample, at) => ('error' in sample ? [] : [{ problem, independent, sample, at }])),
  );
  const verdicts = await referee.client.verify(
    places.map(({ problem, sample }) => ({ problem, response: sample.response })),
    prompts.reasoningTags && { prompts: { reasoningTags: prompts.reasoningTags } },
  );
  places.forEach(({ independent, sample: { response, finishReason, tokenCount, promptTokens }, at }, index) => {
    const verdict = verdicts[index];
    independent[at] = 'error' in verdict ? verdict : { response, ...verdict, finishReason, tokenCount, promptTokens };
  });
}

/** `count` first attempts on each problem: [problem][sample]. */
async function freshSamples(
  { referee, sampler }: Match,
  request: Omit<SizedRollouts, 'maxAttempts' | 'groupSize'> & { seed: number },
  count: number,
): Promise<Trajectory[][]> {
  const samples = request.problems.map((): Trajectory[] => []);
  for (let done = 0; done < count; done += LIMITS.groupSize) {
    const groupSize = Math.min(LIMITS.groupSize, count - done);
    const seed = done === 0 ? request.seed : deriveSeed(request.seed, done);
    const groups = await referee.rollouts({ ...request, maxAttempts: 1, groupSize, seed }, sampler);
    groups.forEach(({ trajectories }, g) => samples[g].push(...trajectories));
  }
  return samples;
}

/** The one evaluator, for training and `verk eval` alike. `groups` are the Ver@K rollouts as the Worker gave them. */
export async function measure(
  match: Match,
  { offset, problems }: Batch,
  { maxAttempts, samples, sampling, prompts }: Omit<EvalSettings, 'env' | 'seed'>,
  { seeds, readsText }: { seeds: { retries: number; fresh: number }; readsText: boolean },
): Promise<{ results: ProblemResult[]; groups: RolloutGroup[] }> {
  const common = { problems, problemOffset: offset, sampling, prompts };
  const groups = await match.referee.rollouts(
    { ...common, maxAttempts, groupSize: samples, seed: seeds.retries },
    match.sampler,
  );
  const results = groups.map(({ prompt, trajectories }, g): ProblemResult => ({
    index: offset + g,
    messages: (readsText && prompt.messages) || [],
    trials: trajectories.map(({ problem = problems[g], attempts, error }) => ({
      problem,
      attempts: attempts.map((attempt) => graded(attempt, { readsText })),
      error,
      independent: [],
    })),
  }));
  if (!results.some(({ trials }) => trials.some(needsIndependent))) return { results, groups };

  const each = maxAttempts - 1;
  const fresh = await freshSamples(match, { ...common, seed: seeds.fresh }, samples * each);
  const withHiddenState: Trial[] = [];
  for (const [g, { trials }] of results.entries()) {
    for (const [n, trial] of trials.entries()) {
      if (!needsIndependent(trial)) continue;
      trial.independent = fresh[g].slice(n * each, (n + 1) * each).map(firstAttempt);
      if (groups[g].trajectories[n].problem) withHiddenState.push(trial);
    }
  }
  await regrade(match, withHiddenState, prompts);
  return { results, groups };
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
