import { VerkError } from '../../shared/errors.js';
import { activateBackend } from '../backend/index.js';
import type { Config } from '../config/resolve.js';
import type { Decoder } from '../model/decoder.js';
import type { Codec } from '../policy/codec.js';
import { latestCheckpoint } from '../run/checkpoints.js';
import { readRunConfig } from '../run/folder.js';
import { initialPolicy, restoreParameters } from './learner.js';

export interface TrainedPolicy {
  config: Config;
  policy: Decoder;
  codec: Codec;
  /** The checkpoint's step, which is the policy's version. */
  step: number;
}

/**
 * Activates a backend and loads the policy of a run's last whole checkpoint, in the run's precision if the backend has
 * it and `exact` does not ask for float32. The run folder is only read.
 */
export async function loadTrainedPolicy(
  folder: string,
  backend: Config['backend'] | undefined,
  note: (message: string) => void,
  exact = false,
): Promise<TrainedPolicy> {
  const config = readRunConfig(folder);
  const checkpoint = latestCheckpoint(folder, (path, why) => note(`${path} is damaged (${why}); falling back.`));
  if (!checkpoint) throw new VerkError('no_checkpoint', `${folder} has no whole checkpoint; \`verk resume\` makes one`);
  const info = await activateBackend(backend ?? (config.model.path === undefined ? 'wasm' : 'auto'));
  const precision = info.functions && !exact ? config.precision : 'float32';
  const { policy, codec } = initialPolicy({ ...config, precision });
  restoreParameters(policy.learned, checkpoint, 'model');
  return { config, policy, codec, step: checkpoint.progress.step };
}
