import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { modelFolderOf } from '../model/pretrained/hub.js';
import { type Config, usesTinker } from '../runs/config/config.js';
import { toyWarnings } from '../runs/config/defaults.js';
import { CONFIG_FILE, readRunConfig } from '../runs/store/folder.js';
import type { RunContext } from '../runs/store/reporter.js';
import type { Trainer } from '../trainers/trainer.js';

/** A trainer in stages, so that whatever is quick can fail before anything slow begins. */
export interface TrainerChoice {
  /** With what was left to the machine settled. */
  config: Config;
  /** Of the libraries that compute, for the run's record. */
  versions?: Record<string, string>;
  /** Gives the config with the folder of a model that is now here. */
  fetchModel(): Promise<Config>;
  open(run: RunContext): Promise<Trainer>;
}

async function ownLearner({ folder, config: requested, reporter }: RunContext): Promise<TrainerChoice> {
  const { activateBackend } = await import('../model/backend/index.js');
  const { asSettledIn, fitToMachine } = await import('../trainers/tfjs/fit-to-machine.js');
  const { initialPolicy } = await import('../trainers/tfjs/saved-policy.js');
  const { TfjsTrainer } = await import('../trainers/tfjs/trainer.js');
  const backend = await activateBackend(requested.backend, requested);
  const { name, gpu, threads, functions, ...versions } = backend;
  reporter.note(`Run folder ${folder}; ${name} backend on the ${gpu ? 'GPU' : 'CPU'}.`);
  if (requested.overlap && requested.sampler.engine === 'builtin') {
    reporter.note('Warning: overlap saves no time with the built-in sampler, which shares its device with the update.');
  }
  const hasBegun = existsSync(join(folder, CONFIG_FILE));
  const asked = hasBegun ? asSettledIn(readRunConfig(folder), requested) : requested;
  // A model's weights are fetched last, unless its config has to be fetched again too.
  const withModel = async (config: Config): Promise<Config> => ({
    ...config,
    model: { ...config.model, path: await modelFolderOf(config.model, reporter.note) },
  });
  const config = await fitToMachine(
    existsSync(asked.model.path ?? '') ? asked : await withModel(asked),
    backend,
    reporter.note,
  );
  const open = async (run: RunContext): Promise<Trainer> => {
    const { policy, codec } = initialPolicy(run.config);
    return new TfjsTrainer(policy, codec, run);
  };
  return { config, versions, fetchModel: () => withModel(config), open };
}

async function tinkerServer({ folder, config, reporter }: RunContext): Promise<TrainerChoice> {
  const { openTinkerTrainer } = await import('../trainers/tinker/open.js');
  reporter.note(`Run folder ${folder}.`);
  for (const warning of toyWarnings(config)) reporter.note(`Warning: ${warning}`);
  return { config, fetchModel: async () => config, open: openTinkerTrainer };
}

/** Each kind is imported only if it is chosen, since a server needs no TensorFlow here. */
export const chooseTrainer = (run: RunContext): Promise<TrainerChoice> =>
  (usesTinker(run.config) ? tinkerServer : ownLearner)(run);
