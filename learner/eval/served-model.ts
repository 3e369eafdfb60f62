// A model behind HTTP, for `verk sampler` and `verk serve --model`.
import { basename, resolve } from 'node:path';
import { isHubName } from '../model/pretrained/hub.js';
import type { Config } from '../runs/config/config.js';
import { batching } from '../samplers/batching.js';
import { startSamplerServer } from '../samplers/server/server.js';
import { openLocalModel } from './local-model.js';
import type { EvalOptions } from './plan.js';

export interface ServedModel {
  url: string;
  name: string;
  version: number | undefined;
  stop(): Promise<void>;
}

/** `model` is a run's folder, whose config is `run`, or a model's folder or name. */
export async function serveModel(
  model: string,
  run: Config | undefined,
  options: Pick<EvalOptions, 'backend'> & Parameters<typeof startSamplerServer>[0],
  note: (message: string) => void,
): Promise<ServedModel> {
  const asTrained = { history: run?.history, concurrency: run?.sampler.batchSamples };
  const { sampler, codec, close } = await openLocalModel(model, run, { ...options, ...asTrained }, note);
  const name = isHubName(model) ? model : basename(resolve(model));
  const server = await startSamplerServer(options);
  const sample = batching((...call) => sampler.sample(...call));
  server.serve({ version: sampler.version, sample, chat: { name, codec: run && codec } });
  const stop = async (): Promise<void> => {
    await Promise.all([server.stop(), sampler.release()]);
    close?.();
  };
  return { url: server.url, name, version: sampler.version, stop };
}
