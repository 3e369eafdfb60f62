// `/v1/rollouts`: the Worker plays the trajectories out and holds them, so their size is checked before any is sampled.
import { LIMITS } from '../../shared/limits.js';
import type { OpenedGroup } from '../../shared/rollouts/relay.js';
import { play } from '../../shared/rollouts/play.js';
import type { SampleAttempts, Sampler } from '../../shared/rollouts/sampler.js';
import { DEFAULT_MAX_TOKENS } from '../../shared/schemas/generate.js';
import type { RolloutsPlan, RolloutsReply } from '../../shared/schemas/rollouts.js';
import { sum } from '../../shared/statistics.js';
import type { Catalogue } from '../../shared/tasks/catalogue.js';
import { checkSize, jsonLength, ROLLOUT_CHARACTERS } from '../../shared/rollouts/budget.js';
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

export async function playRollouts(
  plan: RolloutsPlan,
  catalogue: Catalogue,
  sampler: Sampler,
  signal: AbortSignal,
): Promise<RolloutsReply> {
  const judge = new TaskJudge(plan, catalogue);
  const opened = await judge.open();
  checkWorstCase(plan, opened);
  const sample: SampleAttempts = async (requests, sampling) => {
    const sampled = await sampler.sample(requests, sampling, signal);
    judge.spend(sum(sampled.map((each) => ('text' in each && each.text?.length) || 0)));
    return sampled;
  };
  const groups = await play(
    plan,
    { open: async () => opened, judge: (all) => judge.judge(all) },
    { inRounds: true, sample },
  );
  return { policyVersion: sampler.version, groups };
}
