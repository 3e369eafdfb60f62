import { range } from '../../shared/arrays.js';
import { openingTurn, tokenRulesOf } from '../../shared/environments/turns.js';
import { gradingError, parseGradable } from '../../shared/environments/verify.js';
import { LIMITS } from '../../shared/limits.js';
import { deriveSeed } from '../../shared/random.js';
import { DEFAULT_MAX_TOKENS, type TokenRules } from '../../shared/schemas/generate.js';
import type { RolloutGroup, RolloutsPlan, RolloutsReply } from '../../shared/schemas/rollouts.js';
import { sum } from '../../shared/statistics.js';
import { budget, checkSize } from './budget.js';
import { Episode } from './episode.js';
import type { Generate } from './learner.js';

interface RunningGroup extends RolloutGroup {
  tokenRules?: TokenRules;
  episodes: Episode[];
}

function startGroup(plan: RolloutsPlan, index: number): RunningGroup {
  try {
    const { environment, problem } = parseGradable(plan.problems[index]);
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
    const failure = gradingError(error);
    const trajectories = range(plan.groupSize).map(() => ({ attempts: [], ...failure }));
    return { prompt: {}, trajectories, episodes: [] };
  }
}

const jsonLength = (value: unknown): number => JSON.stringify(value)?.length ?? 0;

function attemptCap(plan: RolloutsPlan, { prompt, tokenRules }: RunningGroup): number {
  return plan.sampling.maxTokens ?? Math.max(prompt.messages ? DEFAULT_MAX_TOKENS : 0, tokenRules?.maxTokens ?? 0);
}

/** Runs every trajectory to its first success or its K-th attempt, with one call to the learner for each round. */
export async function relay(plan: RolloutsPlan, generate: Generate): Promise<RolloutsReply> {
  const attempts = plan.problems.length * plan.groupSize * plan.maxAttempts;
  checkSize('problems x groupSize x maxAttempts', attempts, LIMITS.rolloutAttempts);
  // Prompts and feedback are repeated for each problem and attempt, so a small request can ask for a great deal.
  const spend = budget('the length of all problems, prompts, feedback and responses', LIMITS.rolloutCharacters);
  const feedbacksAGroup = plan.groupSize * (plan.maxAttempts - (plan.finalFeedback ? 0 : 1));
  spend(jsonLength(plan.prompts.feedback) * plan.problems.length * feedbacksAGroup);
  const groups = plan.problems.map((problem, index) => {
    const group = startGroup(plan, index);
    spend(jsonLength(problem) + jsonLength(group.prompt) + jsonLength(group.trajectories[0]) * plan.groupSize);
    if (plan.prompts.restate) spend(jsonLength(group.prompt) * feedbacksAGroup);
    return group;
  });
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
    spend(sum(reply.completions.flat().map((completion) => ('text' in completion && completion.text?.length) || 0)));
    policyVersion = reply.policyVersion;
    round.forEach((group, g) => group.episodes.forEach((episode, n) => episode.record(reply.completions[g][n])));
  }
  return { policyVersion, groups: groups.map(({ prompt, trajectories }) => ({ prompt, trajectories })) };
}
