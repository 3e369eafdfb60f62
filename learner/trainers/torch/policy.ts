// A model that is open for sampling alone.
import type { Note } from '../../base/note.js';
import type { Codec } from '../../model/codecs/codec.js';
import { cacheBytesOf } from '../../model/generation/cache-size.js';
import type { Engine } from '../../model/generation/engine.js';
import { loadChatCodec } from '../../model/pretrained/chat-codec.js';
import { checkWeightFiles } from '../../model/pretrained/model-files.js';
import { checkpointOf } from '../../runs/outcome/chosen-checkpoint.js';
import { tokenSampler, type TokenSamplerOptions } from '../../samplers/token-sampler.js';
import type { FolderOptions, OpenPolicy, PolicyOptions, SavedRun } from '../kind.js';
import { CHAT_BATCH, locateModel } from '../model-source.js';
import type { Device } from './calls.js';
import { precisionOn } from './fit-to-device.js';
import { hubNeeds } from './kind.js';
import { TorchModel } from './model.js';
import { codecOf, openModel, withModelFetched } from './open.js';
import { TorchProcess } from './process.js';

interface Source extends Omit<TokenSamplerOptions, 'vocabularySize'> {
  codec: Codec;
  batchSamples: number;
  cacheBytes: number;
  threads?: number;
  open(process: TorchProcess, device: Device): Promise<TorchModel>;
}

async function start({ open, cacheBytes, threads }: Source): Promise<TorchModel> {
  const process = await TorchProcess.start();
  return process.orClose(async () => {
    const model = await open(process, (await process.call('start', { threads })).device);
    await process.call('remember', { cache_bytes: cacheBytes, states: false });
    return model;
  });
}

async function policyOf(source: Source): Promise<OpenPolicy> {
  let model = await start(source);
  let isClosed = false;
  const engine: Engine = {
    async sample(...call) {
      // A server outlives a process that was killed. The sampler's calls take turns, so only one starts another.
      if (model.process.failure && !isClosed) model = await start(source);
      return model.sample(...call);
    },
  };
  const { vocabularySize, maxPositions } = model;
  return {
    identity: { step: source.version, weights: await model.process.call('fingerprint', {}) },
    sampler: tokenSampler(engine, source.codec, { ...source, vocabularySize, maxPositions }),
    codec: source.codec,
    batchTrajectories: source.batchSamples,
    parallelCalls: 1,
    close() {
      isClosed = true;
      return model.process.close();
    },
  };
}

export async function openPolicy(saved: SavedRun, options: PolicyOptions, note: Note): Promise<OpenPolicy> {
  const checkpoint = checkpointOf(saved, note);
  const stored = await withModelFetched(saved.config, note);
  const { concurrency: batchSamples = Math.min(stored.sampler.batchSamples, CHAT_BATCH.batchSamples) } = options;
  const config = { ...stored, sampler: { ...stored.sampler, batchSamples } };
  return policyOf({
    codec: codecOf(config),
    batchSamples,
    cacheBytes: cacheBytesOf(config.sampler),
    threads: options.threads,
    contextTokens: config.contextTokens,
    history: options.history,
    version: checkpoint?.progress.step ?? 0,
    open: (process, device) => openModel(process, config, precisionOn(device, config.precision), checkpoint),
  });
}

/** Opens a model's or an adapter's folder, or a name on the hub. No setting can vouch for code in it. */
export async function openModelFolder(folder: string, options: FolderOptions, note: Note): Promise<OpenPolicy> {
  const { basePath: path, adapter } = await locateModel(folder, options, note, hubNeeds());
  checkWeightFiles(path);
  const { concurrency: batchSamples = CHAT_BATCH.batchSamples } = options;
  const limits = { ...CHAT_BATCH, batchSamples, microBatchTokens: CHAT_BATCH.batchTokens };
  return policyOf({
    codec: loadChatCodec(path, options.templateArgs, options.reasoningTags),
    batchSamples,
    cacheBytes: cacheBytesOf(),
    threads: options.threads,
    history: options.history,
    open: (process, device) =>
      TorchModel.open(process, { path, adapter, trust: false, precision: precisionOn(device) }, limits),
  });
}
