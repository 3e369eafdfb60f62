// `/v1/rollouts`: the Worker plays the trajectories out and holds them, so their size is checked before any is sampled.
import { gradingError } from '../../shared/environments/verify.js';
import { LIMITS } from '../../shared/limits.js';
import type { OpenedGroup } from '../../shared/rollouts/judge.js';
import { play } from '../../shared/rollouts/play.js';
import type { SampleAttempts, Sampler } from '../../shared/rollouts/sampler.js';
import { DEFAULT_MAX_TOKENS } from '../../shared/schemas/generate.js';
import type { RolloutGroup, RolloutsPlan } from '../../shared/schemas/rollouts.js';
import { sum } from '../../shared/statistics.js';
import type { Catalogue } from '../../shared/tasks/catalogue.js';
import { budget, checkSize, jsonLength, ROLLOUT_CHARACTERS } from '../../shared/rollouts/budget.js';
import { TaskJudge } from '../../shared/rollouts/task-judge.js';

function checkWorstCase(plan: RolloutsPlan, groups: OpenedGroup[]): void {
  const { groupSize, maxAttempts, prompts, sampling } = plan;
  // Prompts and feedback are repeated for each attempt, so a small request can ask for a great deal.
  const feedbacksAGroup = groupSize * (maxAttempts - (plan.finalFeedback ? 0 : 1));
  const feedbackLengths = groups.map(
    ({ prompt }) => jsonLength(prompts.feedback) + (prompts.restate ? jsonLength(prompt) : 0),
  );
  checkSize(ROLLOUT_CHARACTERS, sum(feedbackLengths) * feedbacksAGroup, LIMITS.rolloutCharacters);
  const caps = groups.map(
    ({ prompt, tokenRules }) =>
      sampling.maxTokens ?? Math.max(prompt.messages ? DEFAULT_MAX_TOKENS : 0, tokenRules?.maxTokens ?? 0),
  );
  const tokens = groups.length * groupSize * maxAttempts * Math.max(...caps);
  checkSize('problems x groupSize x maxAttempts x sampling.maxTokens', tokens, LIMITS.rolloutTokens);
}

export function rolloutsJudge(plan: RolloutsPlan, catalogue: Catalogue): TaskJudge {
  const { problems, groupSize, maxAttempts } = plan;
  const judge = new TaskJudge(plan, () => {
    checkSize('problems x groupSize x maxAttempts', problems.length * groupSize * maxAttempts, LIMITS.rolloutAttempts);
    return Promise.all(problems.map((problem) => catalogue.pose(problem).catch(gradingError)));
  });
  judge.spend = budget(ROLLOUT_CHARACTERS, LIMITS.rolloutCharacters);
  return judge;
}

export async function playRollouts(
  plan: RolloutsPlan,
  catalogue: Catalogue,
  sampler: Sampler,
  signal: AbortSignal,
): Promise<RolloutGroup[]> {
  const judge = rolloutsJudge(plan, catalogue);
  const opened = await judge.open();
  checkWorstCase(plan, opened);
  const sample: SampleAttempts = async (requests, sampling) => {
    const sampled = await sampler.sample(requests, sampling, signal);
    judge.spend(sum(sampled.map((each) => ('tokens' in each && each.response?.length) || 0)));
    return sampled;
  };
  return play(plan, { open: async () => opened, judge: (all) => judge.judge(all) }, { inRounds: true, sample });
}
