import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Config, usesTinker } from '../runs/config/config.js';
import { tokenSampler } from '../samplers/token-sampler.js';
import { assertOption, type EvalOptions } from './plan.js';
import { type ModelSource, nameOf, type Policy } from './policy.js';

type Note = (message: string) => void;

async function openOnServer(
  folder: string | undefined,
  run: Config,
  options: EvalOptions,
  note: Note,
): Promise<Policy> {
  const { openSavedModel } = await import('../trainers/tinker/open.js');
  const { TinkerEngine } = await import('../trainers/tinker/engine.js');
  const { session, model, step, path, ...text } = await openSavedModel(folder, run, options, note);
  const concurrency = options.concurrency ?? run.sampler.concurrency;
  const engine = new TinkerEngine(session, model, { ...text, concurrency });
  const close = (): Promise<void> => engine.close().then(() => session.close());
  await engine.publish().catch((error: unknown) => close().then(() => Promise.reject(error)));
  return {
    name: nameOf({ folder, config: run }, step),
    identity: { step, weights: path ?? text.folder },
    sampler: tokenSampler(engine, text.codec, { ...run, ...text, history: options.history, version: step }),
    ...{ codec: text.codec, readsText: true, batchTrajectories: concurrency, parallelCalls: 2, close },
  };
}

/** TensorFlow is imported only if the model samples in this process. */
export async function openModel(source: ModelSource, options: EvalOptions, note: Note): Promise<Policy> {
  const { folder, config: run } = source;
  assertOption(!options.best || (run && folder), '--best goes with a run folder');
  assertOption(
    options.baseModel === undefined || existsSync(join(folder ?? '', 'adapter_config.json')),
    '--base-model goes with an adapter folder',
  );
  assertOption(!run || !options.templateArgs, '--template-arg: a run keeps the template that it was trained with');
  if (run && usesTinker(run)) return openOnServer(folder, run, options, note);
  const { openLocalModel } = await import('../trainers/tfjs/local-model.js');
  return openLocalModel(source, options, note);
}
