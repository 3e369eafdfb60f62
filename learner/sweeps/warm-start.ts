import { flatten } from '../reports/flatten.js';
import { type Config, readsText, warmStartSteps } from '../runs/config/config.js';
import { type PlannedRun, shortHash } from './sweep.js';

/** The settings that nothing reads before the first RL step. One that is not listed counts as read, which costs only time. */
const OF_RL =
  /^(estimator|baseline|scale|groupSize|problemsPerStep|redraws|guidance|stopOnCollapse|overlap|valueFeatures|steps|data\.screen|eval\.(every|untrained)|(update|checkpoint|edge|report)\..*)$/;
const OF_EVALUATION = /^(data\.evalSplit|eval\..*)$/;
/** The settings that a warm start reads only if it samples, or if the model reads text. */
const OF_ROLLOUTS = /^(maxAttempts|(prompts|sampling|sampler)\..*|update\.microBatchTokens)$/;

const readsRollouts = (config: Config): boolean => Boolean(config.warmStart.retrySteps) || readsText(config);

function hashOf(config: Config, isRead: (key: string) => boolean): string {
  const read = flatten(config).filter(([key]) => isRead(key));
  return shortHash(read.sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** The run of no RL steps that makes a config's warm start. Configs that would compute the same get the same name. */
export function warmStartOf(config: Config): PlannedRun | undefined {
  if (warmStartSteps(config) === 0) return undefined;
  const isRead = (key: string): boolean =>
    OF_ROLLOUTS.test(key) ? readsRollouts(config) : !OF_RL.test(key) && !OF_EVALUATION.test(key);
  return {
    name: `seed-${config.seed}_${hashOf(config, isRead)}`,
    config: { ...config, steps: 0, eval: { ...config.eval, untrained: false } },
  };
}

/** Whether two runs from one warm start would get the same evaluation of step 0. What the warm start reads is equal already. */
export function evaluateAlike(one: Config, other: Config): boolean {
  const isRead = (key: string): boolean =>
    OF_ROLLOUTS.test(key) ? !readsRollouts(one) : OF_EVALUATION.test(key) && !OF_RL.test(key);
  return hashOf(one, isRead) === hashOf(other, isRead);
}
