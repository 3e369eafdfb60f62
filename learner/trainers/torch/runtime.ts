// The `TrainerRuntime` of transformers and PEFT.
import type { Note } from '../../base/note.js';
import { checkWeightFiles, copyChatFiles } from '../../model/pretrained/model-files.js';
import type { Config } from '../../runs/config/config.js';
import { toyWarnings } from '../../runs/config/defaults.js';
import { chosenCheckpoint } from '../../runs/outcome/chosen-checkpoint.js';
import type { RunContext } from '../../runs/store/reporter.js';
import { asSettledIn } from '../as-settled.js';
import type { Exported, ExportOptions, PreparedTrainer, SavedRun } from '../kind.js';
import { fitToDevice } from './fit-to-device.js';
import { codecOf, openModel, openTorchTrainer, specOf, withConfigFetched, withModelFetched } from './open.js';
import { TorchProcess } from './process.js';

export { openPolicy } from './policy.js';

type Fitted = Pick<PreparedTrainer, 'config' | 'versions'>;

/** Reads no weight. What needs no Python is checked first, since Python takes many seconds to start. */
async function fit(process: TorchProcess, requested: Config, note: Note): Promise<Fitted> {
  const asked = await withConfigFetched(requested, note);
  codecOf(asked);
  if (asked.model.name === undefined) checkWeightFiles(asked.model.path ?? '');
  const { device, versions } = await process.call('start', { gpu: asked.gpu, threads: asked.threads });
  note(`PyTorch ${versions.torch} on the ${device.name}.`);
  for (const warning of toyWarnings(asked)) note(`Warning: ${warning}`);
  return { config: fitToDevice(asked, await process.call('measure', specOf(asked)), device, note), versions };
}

export async function prepare(run: RunContext, stored?: Config): Promise<PreparedTrainer> {
  const { folder, config: requested, reporter, signal } = run;
  reporter.note(`Run folder ${folder}.`);
  if (requested.overlap && requested.sampler.engine === 'builtin') {
    reporter.note('Warning: overlap saves no time with the built-in sampler, which shares its device with the update.');
  }
  const asked = stored ? asSettledIn(stored, requested) : requested;
  const process = await TorchProcess.start();
  const fitted = await process.orClose(() => fit(process, asked, reporter.note), signal);
  return {
    ...fitted,
    fetchModel: () => withModelFetched(fitted.config, reporter.note),
    open: (settled) => process.orClose(() => openTorchTrainer(process, settled), signal),
    close: () => process.close(),
  };
}

export async function dryRun(asked: Config, note: Note): Promise<Config> {
  const process = await TorchProcess.start();
  return (await fit(process, asked, note).finally(() => process.close())).config;
}

export async function exportPolicy(
  saved: SavedRun,
  folder: string,
  { merge }: ExportOptions,
  note: Note,
): Promise<Exported> {
  const checkpoint = chosenCheckpoint(saved.folder ?? '', saved, note);
  const config = await withModelFetched(saved.config, note);
  const { path = '', name, revision } = config.model;
  const kind = config.lora.rank > 0 && !merge ? 'adapter' : 'model';
  const process = await TorchProcess.start();
  try {
    // The run may still have the GPU. An adapter is float32 whatever its base is, which takes half the memory so.
    await process.call('start', { gpu: false });
    const { facts } = await openModel(process, config, kind === 'adapter' ? 'bfloat16' : 'float32', checkpoint);
    const base = name === undefined ? { base: path } : { base: name, revision };
    if (kind === 'adapter') await process.call('write_adapter', { folder, reader: 'peft', ...base });
    else await process.call('write_model', { folder });
    copyChatFiles(path, folder);
    const advice = `In Python, this model loads with transformers.${facts.loader}, and an adapter with peft.PeftModel`;
    const isUsual = facts.loader === 'AutoModelForCausalLM';
    return { kind, step: checkpoint.progress.step, codec: codecOf(config), advice: isUsual ? undefined : advice };
  } finally {
    await process.close();
  }
}
