// The part of settling that only training needs, and that reads the user's files.
import { sum } from '../../shared/statistics.js';
import { readProblemFiles } from './problem-files.js';
import { assertConfig } from './config/checks.js';
import type { Config } from './config/config.js';
import { withUsualWarmStart } from './config/defaults.js';
import type { RawConfig } from './config/load.js';
import { resolveConfig, settleConfig } from './config/settle.js';
import { withEarlierRun } from './earlier-run.js';

/** A run records its steps, so that nothing else has to count the file's rows. */
async function withEpochsCounted(config: Config): Promise<Config> {
  const { epochs, steps, retrySteps, batchSize } = config.warmStart;
  if (epochs === undefined) return config;
  const { byTask } = await readProblemFiles(config, () => {});
  const problems = sum(byTask.map(({ train = [] }) => train.length));
  if (problems > 0)
    return { ...config, warmStart: { ...config.warmStart, steps: Math.ceil((epochs * problems) / batchSize) } };
  assertConfig(
    epochs === 0 || steps > 0 || retrySteps,
    'warmStart.epochs: counts passes over data.train, which is not set; for generated problems, set warmStart.steps',
  );
  return { ...config, warmStart: { ...config.warmStart, epochs: undefined } };
}

/** Settles the config of a new run that is going to be trained. */
export async function settleRun(raw: RawConfig, note: (message: string) => void = () => {}): Promise<Config> {
  const config = await settleConfig(withEarlierRun(raw, note));
  return withEpochsCounted(raw.warmStart === undefined ? resolveConfig(withUsualWarmStart(config)) : config);
}
