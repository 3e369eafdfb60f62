import { chunks } from '../../shared/arrays.js';
import { deriveSeed } from '../../shared/random.js';
import type { Sampler } from '../../shared/rollouts/sampler.js';
import type { BriefTrajectory } from '../../shared/schemas/rollouts.js';
import { mean } from '../../shared/statistics.js';
import { scoresByProblem } from '../eval/score-figures.js';
import { type Config, evalAttempts, isPretrained } from '../runs/config/config.js';
import type { EvalRow } from '../runs/store/metrics.js';
import { withRefusalsPaid } from './rows.js';
import type { Session } from './session.js';
import { taskByTask } from './task-set.js';

/** A language model's own sampler is given a batch at a time, so that its retries find their prompts still cached. */
export function problemsAtOnce(config: Config, groupSize = config.eval.groupSize): number {
  const { shortcuts, sampler, trainer } = config;
  const caches = shortcuts && isPretrained(config) && sampler.engine === 'builtin' && trainer?.kind !== 'tinker';
  return caches ? Math.ceil(sampler.batchSamples / groupSize) : Number.MAX_SAFE_INTEGER;
}

/** Every step is sampled with the same seeds, so that two checkpoints differ by their weights and less by luck. */
export async function validate(
  { config, transport, tasks }: Session,
  sampler: Sampler,
): Promise<Pick<EvalRow, 'validation'>> {
  const request = {
    maxAttempts: evalAttempts(config),
    groupSize: config.eval.groupSize,
    sampling: config.sampling,
    seed: deriveSeed(config.seed, 'validation'),
  };
  const played: BriefTrajectory[][] = [];
  for (const part of chunks(await tasks.validation(), problemsAtOnce(config))) {
    const groups = await taskByTask(part, (own, { prompts }, offset) =>
      transport.briefRollouts(
        { ...request, problems: own.map(({ problem }) => problem), prompts, problemOffset: played.length + offset },
        sampler,
      ),
    );
    played.push(...withRefusalsPaid(groups, config).map(({ trajectories }) => trajectories));
  }
  if (played.length === 0) return {};
  const byProblem = scoresByProblem(played);
  return { validation: { meanScore: mean(byProblem.filter((score) => score !== null)), byProblem } };
}
