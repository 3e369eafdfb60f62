// The `TrainerRuntime` of verk's own trainer. Importing it imports TensorFlow.
import { existsSync } from 'node:fs';
import type { Note } from '../../base/note.js';
import { activateBackend } from '../../model/backend/index.js';
import { loadChatCodec } from '../../model/pretrained/chat-codec.js';
import { writeExport } from '../../model/pretrained/export-folder.js';
import { checkWeights } from '../../model/pretrained/model-folder.js';
import type { Config } from '../../runs/config/config.js';
import type { RunContext } from '../../runs/store/reporter.js';
import { asSettledIn } from '../as-settled.js';
import type { Exported, ExportOptions, OpenPolicy, PolicyOptions, PreparedTrainer, SavedRun } from '../kind.js';
import { backendFor } from './backend-choice.js';
import { fitToMachine } from './fit-to-machine.js';
import { localPolicy } from './local-model.js';
import { initialPolicy, loadPolicy, withModelFetched } from './saved-policy.js';
import { TfjsTrainer } from './trainer.js';

export async function prepare(run: RunContext, stored?: Config): Promise<PreparedTrainer> {
  const { folder, config: requested, reporter } = run;
  const backend = await activateBackend(backendFor(requested), requested);
  const { name, gpu, threads, functions, ...versions } = backend;
  reporter.note(`Run folder ${folder}; ${name} backend on the ${gpu ? 'GPU' : 'CPU'}.`);
  if (requested.overlap && requested.sampler.engine === 'builtin') {
    reporter.note('Warning: overlap saves no time with the built-in sampler, which shares its device with the update.');
  }
  const asked = stored ? asSettledIn(stored, requested) : requested;
  // A model's weights are fetched last, unless its config has to be fetched again too.
  const readable = existsSync(asked.model.path ?? '') ? asked : await withModelFetched(asked, reporter.note);
  const config = await fitToMachine(readable, backend, reporter.note);
  const open = async (settled: RunContext): Promise<TfjsTrainer> => {
    const { policy, codec } = initialPolicy(settled.config);
    return new TfjsTrainer(policy, codec, settled);
  };
  return { config, versions, fetchModel: () => withModelFetched(config, reporter.note), open };
}

export async function dryRun(asked: Config, note: Note): Promise<Config> {
  const backend = await activateBackend(backendFor(asked), asked);
  note(`${backend.name} backend on the ${backend.gpu ? 'GPU' : 'CPU'}.`);
  const config = await fitToMachine(asked, backend, note);
  if (config.model.path !== undefined) {
    if (config.model.name === undefined) checkWeights(config.model.path);
    loadChatCodec(config.model.path, config.model.templateArgs);
  }
  return config;
}

export async function openPolicy(saved: SavedRun, options: PolicyOptions, note: Note): Promise<OpenPolicy> {
  return localPolicy(await loadPolicy(saved, options, note), options);
}

export async function exportPolicy(
  saved: SavedRun,
  out: string,
  { merge, backend }: ExportOptions,
  note: Note,
): Promise<Exported> {
  const { config, policy, codec, step } = await loadPolicy(saved, { backend, exact: true }, note);
  return { kind: writeExport(out, policy, { basePath: config.model.path, onHub: config.model, merge }), step, codec };
}
