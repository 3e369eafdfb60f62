// pass@K is paired with Ver@K: a trajectory's first attempt is also the first of its K independent samples, and all of
// them meet its hidden state. The two figures then differ only by what happens after a failed first attempt.
import type { Problem } from '../../shared/environments/environment.js';
import { LIMITS } from '../../shared/limits.js';
import { deriveSeed } from '../../shared/random.js';
import type { Sampler } from '../../shared/rollouts/sampler.js';
import { wordsOf } from '../../shared/message.js';
import type { Turn } from '../../shared/schemas/generate.js';
import { type Attempt, confidenceOf, type RolloutGroup, type Trajectory } from '../../shared/schemas/rollouts.js';
import type { Transport, SizedRollouts } from '../transport/transport.js';
import type { EvalSettings } from './plan.js';
import type { PairedTrajectory, ProblemResult } from './result.js';

/** Consecutive problems. Seeds go by a problem's index, so batching and resuming change no sample. */
export interface Batch {
  offset: number;
  problems: Problem[];
}

/** Rollouts come from a policy's sampler and the transport of its attempts. */
export interface RolloutSource {
  transport: Transport;
  sampler: Sampler;
}

/** An evaluation holds all its attempts at once, so it keeps only the counts of their token ids. */
function withoutIds({ tokens, logProbs, context, tokenCount, promptTokens, ...attempt }: Attempt): Attempt {
  const wasNeverSampled = attempt.reason === 'no_room';
  return {
    ...attempt,
    // It tells only of a reply that a live check would have served.
    ...(attempt.accepted && logProbs && { confidence: confidenceOf({ logProbs }) }),
    tokens: [],
    tokenCount: tokenCount ?? (tokens.length > 0 || wasNeverSampled ? tokens.length : undefined),
    promptTokens: wasNeverSampled ? 0 : (promptTokens ?? context?.length),
  };
}

/** Keeps the form of the feedback that the policy read. For one that reads tokens, the words only explain them. */
function asRead({ messages, tokens = [] }: Turn, readsText: boolean): Turn {
  return readsText ? { messages } : { tokens, gloss: wordsOf(messages) };
}

/**
 * Says whether the first attempt called for a retry. Without the trajectories that then lost their verdict, pass@K
 * would lean to first successes.
 */
const needsIndependent = ({ error, attempts }: PairedTrajectory): boolean => attempts.length > (error ? 0 : 1);

const firstAttempt = ({ error, attempts }: Trajectory): PairedTrajectory['independent'][number] =>
  error ? { error } : withoutIds(attempts[0]);

/**
 * The relay picks hidden state anew for each trajectory, so K fresh samples would meet K traps, and a policy with one
 * fixed route would get lucky. A first attempt cannot depend on what is hidden, so grading it again is exact.
 */
async function regrade(
  { transport }: RolloutSource,
  trajectories: PairedTrajectory[],
  prompts: EvalSettings['prompts'],
): Promise<void> {
  const places = trajectories.flatMap(({ problem, independent }) =>
    independent.flatMap((sample, at) => ('error' in sample ? [] : [{ problem, independent, sample, at }])),
  );
  const verdicts = await transport.client.verify(
    places.map(({ problem, sample }) => ({ problem, response: sample.response })),
    prompts.reasoningTags && { prompts: { reasoningTags: prompts.reasoningTags } },
  );
  places.forEach(({ independent, sample, at }, index) => {
    const { response, tokens, finishReason, tokenCount, promptTokens, feedback } = sample;
    const verdict = verdicts[index];
    independent[at] =
      'error' in verdict ? verdict : { response, ...verdict, tokens, finishReason, tokenCount, promptTokens, feedback };
  });
}

/** `count` first attempts on each problem: [problem][sample]. */
async function freshSamples(
  { transport, sampler }: RolloutSource,
  request: Omit<SizedRollouts, 'maxAttempts' | 'groupSize'> & { seed: number },
  count: number,
): Promise<Trajectory[][]> {
  const samples = request.problems.map((): Trajectory[] => []);
  for (let done = 0; done < count; done += LIMITS.groupSize) {
    const groupSize = Math.min(LIMITS.groupSize, count - done);
    const seed = done === 0 ? request.seed : deriveSeed(request.seed, done);
    const groups = await transport.rollouts({ ...request, maxAttempts: 1, groupSize, seed }, sampler);
    groups.forEach(({ trajectories }, g) => samples[g].push(...trajectories));
  }
  return samples;
}

/** The one evaluator, for training and `verk eval` alike. `groups` are the Ver@K rollouts as the Worker gave them. */
export async function measure(
  source: RolloutSource,
  { offset, problems }: Batch,
  { maxAttempts, samples, sampling, prompts }: Omit<EvalSettings, 'env' | 'seed'>,
  { seeds, readsText }: { seeds: { retries: number; fresh: number }; readsText: boolean },
): Promise<{ results: ProblemResult[]; groups: RolloutGroup[] }> {
  const common = { problems, problemOffset: offset, sampling, prompts };
  const groups = await source.transport.rollouts(
    { ...common, maxAttempts, groupSize: samples, seed: seeds.retries },
    source.sampler,
  );
  const results = groups.map(({ prompt, trajectories }, g): ProblemResult => ({
    index: offset + g,
    messages: (readsText && prompt.messages) || [],
    ...(prompt.tools && { tools: prompt.tools }),
    trajectories: trajectories.map(({ problem = problems[g], attempts, error }) => ({
      problem,
      attempts: attempts.map((attempt) => ({
        ...withoutIds(attempt),
        feedback: attempt.feedback && asRead(attempt.feedback, readsText),
      })),
      error,
      independent: [],
    })),
  }));
  if (!results.some(({ trajectories }) => trajectories.some(needsIndependent))) return { results, groups };

  const each = maxAttempts - 1;
  // A greedy sample would only repeat the first attempt.
  const fresh =
    sampling.temperature === 0
      ? groups.map(({ trajectories }) =>
          trajectories.flatMap(({ attempts }) => Array<Trajectory>(each).fill({ attempts })),
        )
      : await freshSamples(source, { ...common, seed: seeds.fresh }, samples * each);
  const withHiddenState: PairedTrajectory[] = [];
  for (const [g, { trajectories }] of results.entries()) {
    for (const [n, trajectory] of trajectories.entries()) {
      if (!needsIndependent(trajectory)) continue;
      trajectory.independent = fresh[g].slice(n * each, (n + 1) * each).map(firstAttempt);
      if (groups[g].trajectories[n].problem) withHiddenState.push(trajectory);
    }
  }
  await regrade(source, withHiddenState, prompts);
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
