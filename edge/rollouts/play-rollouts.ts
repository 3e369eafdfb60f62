// `/v1/rollouts`: the Worker plays the trajectories out and holds them, so their size is checked before any is sampled.
import { LIMITS } from '../../shared/limits.js';
import type { OpenedGroup } from '../../shared/rollouts/judge.js';
import { type Generate, play } from '../../shared/rollouts/play.js';
import { DEFAULT_MAX_TOKENS } from '../../shared/schemas/generate.js';
import type { RolloutsPlan, RolloutsReply } from '../../shared/schemas/rollouts.js';
import { sum } from '../../shared/statistics.js';
import type { Catalogue } from '../catalogue.js';
import { checkSize, jsonLength, ROLLOUT_CHARACTERS } from './budget.js';
import { TaskReferee } from './task-judge.js';

function checkWorstCase(plan: RolloutsPlan, groups: OpenedGroup[]): void {
  const { groupSize, maxAttempts, prompts, sampling } = plan;
  // Prompts and feedback are repeated for each attempt, so a small request can ask for a great deal.
  const feedbacksAGroup = groupSize * (maxAttempts - (plan.finalFeedback ? 0 : 1));
  const told = groups.map(({ prompt }) => jsonLength(prompts.feedback) + (prompts.restate ? jsonLength(prompt) : 0));
  checkSize(ROLLOUT_CHARACTERS, sum(told) * feedbacksAGroup, LIMITS.rolloutCharacters);
  const caps = groups.map(
    ({ prompt, tokenRules }) =>
      sampling.maxTokens ?? Math.max(prompt.messages ? DEFAULT_MAX_TOKENS : 0, tokenRules?.maxTokens ?? 0),
  );
  const tokens = groups.length * groupSize * maxAttempts * Math.max(...caps);
  checkSize('problems x groupSize x maxAttempts x sampling.maxTokens', tokens, LIMITS.rolloutTokens);
}

export async function relay(plan: RolloutsPlan, catalogue: Catalogue, learner: Generate): Promise<RolloutsReply> {
  const referee = new TaskReferee(plan, catalogue);
  const groups = await referee.open();
  checkWorstCase(plan, groups);
  const generate: Generate = async (request) => {
    const reply = await learner(request);
    referee.spend(
      sum(reply.completions.flat().map((completion) => ('text' in completion && completion.text?.length) || 0)),
    );
    return reply;
  };
  return play(plan, { open: async () => groups, judge: (submissions) => referee.judge(submissions) }, generate, true);
}
