import { flatten } from '../reports/flatten.js';
import { type Config, readsText, warmStartSteps } from '../runs/config/config.js';
import { type PlannedRun, shortHash } from './sweep.js';

/** The settings that a warm start never reads. One that is not listed counts as read, which costs only time. */
const UNREAD =
  /^(estimator|baseline|scale|groupSize|problemsPerStep|redraws|overlap|valueFeatures|steps|data\.evalSplit|(update|eval|checkpoint|edge|report)\..*)$/;
/** The settings that a warm start reads only if it samples, or if the model reads text. */
const OF_ROLLOUTS = /^(maxAttempts|(prompts|sampling|sampler)\..*|update\.microBatchTokens)$/;

/** The run of no RL steps that makes a config's warm start. Configs that would compute the same get the same name. */
export function warmStartOf(config: Config): PlannedRun | undefined {
  if (warmStartSteps(config) === 0) return undefined;
  const readsRollouts = Boolean(config.warmStart.retrySteps) || readsText(config);
  const read = flatten(config).filter(([key]) => (OF_ROLLOUTS.test(key) ? readsRollouts : !UNREAD.test(key)));
  return {
    name: `seed-${config.seed}_${shortHash(read.sort(([a], [b]) => (a < b ? -1 : 1)))}`,
    // Each run makes its own evaluation of step 0, so this one is as small as can be.
    config: { ...config, steps: 0, eval: { ...config.eval, problems: 1, groupSize: 1, samples: 0, untrained: false } },
  };
}
