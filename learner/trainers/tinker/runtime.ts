// The `TrainerRuntime` of a server that speaks Tinker's API.
import { resolve } from 'node:path';
import type { Note } from '../../base/note.js';
import { copyChatFiles } from '../../model/pretrained/model-files.js';
import type { Config } from '../../runs/config/config.js';
import { toyWarnings } from '../../runs/config/defaults.js';
import type { RunContext } from '../../runs/store/reporter.js';
import { tokenSampler } from '../../samplers/token-sampler.js';
import type { Exported, ExportOptions, OpenPolicy, PolicyOptions, PreparedTrainer, SavedRun } from '../kind.js';
import { downloadAdapter } from './adapter.js';
import { TinkerEngine } from './engine.js';
import { modelTextOf, openSavedModel, openSession, openTinkerTrainer } from './open.js';

export async function prepare({ folder, config, reporter }: RunContext): Promise<PreparedTrainer> {
  reporter.note(`Run folder ${folder}.`);
  for (const warning of toyWarnings(config)) reporter.note(`Warning: ${warning}`);
  return { config, fetchModel: async () => config, open: openTinkerTrainer };
}

export async function dryRun(config: Config, note: Note): Promise<Config> {
  await modelTextOf(config, note);
  await (await openSession(config, note)).close();
  note(
    'The Tinker server takes the key and has the model. What it does with the settings is tried when the run starts.',
  );
  return config;
}

export async function openPolicy(
  { folder, config, best }: SavedRun,
  options: PolicyOptions,
  note: Note,
): Promise<OpenPolicy> {
  const { session, model, step, path, ...text } = await openSavedModel(folder, config, { best }, note);
  const { history, concurrency = config.sampler.concurrency } = options;
  const engine = new TinkerEngine(session, model, { ...text, concurrency });
  const close = (): Promise<void> => engine.close().then(() => session.close());
  await engine.publish().catch((error: unknown) => close().then(() => Promise.reject(error)));
  return {
    identity: { step, weights: path ?? text.folder },
    sampler: tokenSampler(engine, text.codec, { ...config, ...text, history, version: step }),
    codec: text.codec,
    batchTrajectories: concurrency,
    parallelCalls: 2,
    close,
  };
}

const cookbookAdvice = ({ model }: Config, adapter: string): string =>
  `PEFT cannot load this model's adapter as it is. In Python, merge it: tinker_cookbook.weights.build_hf_model(` +
  `base_model=${JSON.stringify(model.name ?? model.path)}, adapter_path=${JSON.stringify(resolve(adapter))}, output_path="merged")`;

export async function exportPolicy(
  { folder, config, best }: SavedRun,
  out: string,
  _options: ExportOptions,
  note: Note,
): Promise<Exported> {
  const saved = await openSavedModel(folder, config, { best }, note);
  const { session, step, codec } = saved;
  const { loadsInPeft } = await downloadAdapter(saved, config, out).catch((error: unknown) => session.fail(error));
  await session.close();
  copyChatFiles(saved.folder, out);
  return { kind: 'adapter', step, codec, advice: loadsInPeft ? undefined : cookbookAdvice(config, out) };
}
