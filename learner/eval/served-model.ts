// A model behind HTTP, for `verk sampler` and `verk serve --model`.
import { basename, resolve } from 'node:path';
import type { SampleAttempts } from '../../shared/rollouts/sampler.js';
import { interruptSignal } from '../base/interrupt.js';
import { isHubName } from '../model/pretrained/hub.js';
import { type Config, isPretrained } from '../runs/config/config.js';
import { servingOf } from '../runs/config/serving.js';
import { batching } from '../samplers/batching.js';
import { startSamplerServer } from '../samplers/server/server.js';
import { trainerKindOf } from '../trainers/kinds.js';
import { openModel } from './open-model.js';
import type { EvalOptions } from './plan.js';

/** A model from scratch has no limit of its own, and its attention takes the square of a caller's prompt. */
const SCRATCH_CONTEXT_TOKENS = 4096;

export interface ServedModel {
  url: string;
  name: string;
  version: number | undefined;
}

/** Serves until the process ends. `model` is a run's folder, whose config is `run`, or a model's folder or name. */
export async function serveModel(
  model: string,
  run: Config | undefined,
  options: Pick<EvalOptions, 'backend' | 'threads' | 'best'> & Parameters<typeof startSamplerServer>[0],
  note: (message: string) => void,
): Promise<ServedModel> {
  const server = await startSamplerServer(options);
  const asTrained = { history: run?.history, concurrency: run && trainerKindOf(run).concurrency(run) };
  const config =
    run && !isPretrained(run) ? { ...run, contextTokens: run.contextTokens ?? SCRATCH_CONTEXT_TOKENS } : run;
  const { sampler, codec, close } = await openModel(
    { folder: model, config },
    { ...options, ...asTrained, serves: true },
    note,
  );
  const name = isHubName(model) ? model : basename(resolve(model));
  const alone: SampleAttempts = (...call) => sampler.sample(...call);
  // A server batches by itself, and so does verk's own engine.
  const sample = sampler.inRounds ? batching(alone) : alone;
  server.serve({
    version: sampler.version,
    sample,
    chat: { name, codec: run && codec },
    serving: run && servingOf(run),
  });
  // A model that stayed loaded on a server would keep other runs out.
  interruptSignal().addEventListener('abort', () => void Promise.resolve(close?.()).finally(() => process.exit(130)));
  return { url: server.url, name, version: sampler.version };
}
