import { range } from '../../shared/arrays.js';
import { openingTurn, tokenRulesOf } from '../../shared/environments/turns.js';
import { parseProblem } from '../../shared/environments/verify.js';
import { errorBody, VerkError } from '../../shared/errors.js';
import { LIMITS } from '../../shared/limits.js';
import { deriveSeed } from '../../shared/random.js';
import { DEFAULT_MAX_TOKENS, type TokenRules } from '../../shared/schemas/generate.js';
import type { RolloutGroup, RolloutsPlan, RolloutsReply } from '../../shared/schemas/rollouts.js';
import { Episode } from './episode.js';
import type { Generate } from './learner.js';

interface RunningGroup extends RolloutGroup {
  tokenRules?: TokenRules;
  episodes: Episode[];
}

function startGroup(plan: RolloutsPlan, index: number): RunningGroup {
  try {
    const { environment, problem } = parseProblem(plan.problems[index]);
    const episodes = range(plan.groupSize).map(
      (n) => new Episode(environment, problem, plan, deriveSeed(plan.seed, plan.problemOffset + index, n)),
    );
    return {
      prompt: openingTurn(environment, problem, plan.prompts),
      tokenRules: tokenRulesOf(environment, problem),
      trajectories: episodes.map((episode) => episode.trajectory),
      episodes,
    };
  } catch (error) {
    if (!(error instanceof VerkError)) throw error;
    const trajectories = range(plan.groupSize).map(() => ({ attempts: [], ...errorBody(error) }));
    return { prompt: {}, trajectories, episodes: [] };
  }
}

function checkSize(what: string, size: number, limit: number): void {
  if (size <= limit) return;
  throw new VerkError(
    'rollout_too_large',
    `${what} is ${size}, over the limit of ${limit}; send fewer problems a call`,
  );
}

function attemptCap(plan: RolloutsPlan, { prompt, tokenRules }: RunningGroup): number {
  return plan.sampling.maxTokens ?? Math.max(prompt.messages ? DEFAULT_MAX_TOKENS : 0, tokenRules?.maxTokens ?? 0);
}

/** Runs every trajectory to its first success or its K-th attempt, with one call to the learner for each round. */
export async function relay(plan: RolloutsPlan, generate: Generate): Promise<RolloutsReply> {
  const attempts = plan.problems.length * plan.groupSize * plan.maxAttempts;
  checkSize('problems x groupSize x maxAttempts', attempts, LIMITS.rolloutAttempts);
  const groups = plan.problems.map((_, index) => startGroup(plan, index));
  const cap = Math.max(...groups.map((group) => attemptCap(plan, group)));
  checkSize('problems x groupSize x maxAttempts x sampling.maxTokens', attempts * cap, LIMITS.rolloutTokens);

  // The first reply pins the version, so that no trajectory mixes two policies.
  let { policyVersion } = plan;
  for (;;) {
    const round = groups
      .map((group) => ({ ...group, episodes: group.episodes.filter((episode) => episode.live) }))
      .filter((group) => group.episodes.length > 0);
    if (round.length === 0) break;
    const reply = await generate({
      policyVersion,
      sampling: plan.sampling,
      groups: round.map(({ prompt, tokenRules, episodes }) => ({
        prompt,
        tokenRules,
        samples: episodes.map((episode) => episode.nextSample()),
      })),
    });
    policyVersion = reply.policyVersion;
    round.forEach((group, g) => group.episodes.forEach((episode, n) => episode.record(reply.completions[g][n])));
  }
  return { policyVersion, groups: groups.map(({ prompt, trajectories }) => ({ prompt, trajectories })) };
}
