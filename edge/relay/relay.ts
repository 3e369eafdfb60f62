import { range } from '../../shared/arrays.js';
import { gradingError } from '../../shared/environments/verify.js';
import type { ErrorBody } from '../../shared/errors.js';
import { LIMITS } from '../../shared/limits.js';
import { deriveSeed } from '../../shared/random.js';
import { DEFAULT_MAX_TOKENS, type TokenRules } from '../../shared/schemas/generate.js';
import type { Attempt, RolloutGroup, RolloutsPlan, RolloutsReply } from '../../shared/schemas/rollouts.js';
import { sum } from '../../shared/statistics.js';
import type { Catalogue } from '../catalogue.js';
import { openingTurn, type Posed, tokenRulesOf } from '../turns.js';
import { budget, checkSize } from './budget.js';
import { Episode } from './episode.js';
import type { Generate } from './learner.js';

interface RunningGroup extends RolloutGroup {
  tokenRules?: TokenRules;
  episodes: Episode[];
}

function startGroup(plan: RolloutsPlan, posed: Posed | ErrorBody, index: number): RunningGroup {
  if ('error' in posed) {
    return { prompt: {}, trajectories: range(plan.groupSize).map(() => ({ attempts: [], ...posed })), episodes: [] };
  }
  try {
    const episodes = range(plan.groupSize).map(
      (n) => new Episode(posed, plan, deriveSeed(plan.seed, plan.problemOffset + index, n)),
    );
    return {
      prompt: openingTurn(posed, plan.prompts),
      tokenRules: tokenRulesOf(posed),
      trajectories: episodes.map((episode) => episode.trajectory),
      episodes,
    };
  } catch (error) {
    return startGroup(plan, gradingError(error), index);
  }
}

const jsonLength = (value: unknown): number => JSON.stringify(value)?.length ?? 0;

/** What an attempt holds that could not be counted beforehand: feedback that depends on it, and its picture. */
function addedLength(attempt: Attempt | undefined, { prompts }: RolloutsPlan): number {
  const said = attempt?.feedback?.messages?.[0].content.length ?? 0;
  const isCounted = prompts.restate || said === prompts.feedback?.length;
  return (isCounted ? 0 : said) + jsonLength(attempt?.picture);
}

function attemptCap(plan: RolloutsPlan, { prompt, tokenRules }: RunningGroup): number {
  return plan.sampling.maxTokens ?? Math.max(prompt.messages ? DEFAULT_MAX_TOKENS : 0, tokenRules?.maxTokens ?? 0);
}

/** Runs every trajectory to its first success or its K-th attempt, with one call to the learner for each round. */
export async function relay(plan: RolloutsPlan, catalogue: Catalogue, generate: Generate): Promise<RolloutsReply> {
  const attempts = plan.problems.length * plan.groupSize * plan.maxAttempts;
  checkSize('problems x groupSize x maxAttempts', attempts, LIMITS.rolloutAttempts);
  // Prompts and feedback are repeated for each problem and attempt, so a small request can ask for a great deal.
  const spend = budget('the length of all problems, prompts, feedback and responses', LIMITS.rolloutCharacters);
  const feedbacksAGroup = plan.groupSize * (plan.maxAttempts - (plan.finalFeedback ? 0 : 1));
  spend(jsonLength(plan.prompts.feedback) * plan.problems.length * feedbacksAGroup);
  const posed = await Promise.all(plan.problems.map((problem) => catalogue.pose(problem).catch(gradingError)));
  const groups = plan.problems.map((problem, index) => {
    const group = startGroup(plan, posed[index], index);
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
    const episodes = round.flatMap((group) => group.episodes);
    await Promise.all(reply.completions.flat().map((completion, index) => episodes[index].record(completion)));
    for (const { trajectory } of episodes) spend(addedLength(trajectory.attempts.at(-1), plan));
  }
  return { policyVersion, groups: groups.map(({ prompt, trajectories }) => ({ prompt, trajectories })) };
}
