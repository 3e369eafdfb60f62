import { createHash } from 'node:crypto';
import { activateBackend } from '../../model/backend/index.js';
import type { Codec } from '../../model/codecs/codec.js';
import { Decoder } from '../../model/decoder/decoder.js';
import { floatsOf, precisionOn } from '../../model/decoder/precision.js';
import { DecoderEngine } from '../../model/generation/decoder-engine.js';
import { loadChatCodec } from '../../model/pretrained/chat-codec.js';
import { fetchModel, isHubName } from '../../model/pretrained/hub.js';
import { loadDecoder } from '../../model/pretrained/model-folder.js';
import { baseModelOf, baseRevisionOf, isAdapterFolder, readAdapter } from '../../model/pretrained/read-adapter.js';
import { isPretrained, readsText } from '../../runs/config/config.js';
import { tokenSampler } from '../../samplers/token-sampler.js';
import { loadPolicy } from './saved-policy.js';
import type { EvalOptions } from '../../eval/plan.js';
import { type ModelSource, nameOf, type Policy } from '../../eval/policy.js';

const CHAT_BATCH = { batchSamples: 16, batchTokens: 4096 };
const SCRATCH_BATCH = { batchSamples: 512, batchTokens: 65_536 };
/** Larger tensors are left out of a fingerprint, which would otherwise read gigabytes back from a GPU. */
const FINGERPRINT_VALUES = 2 ** 22;

async function loadFolder(
  folder: string,
  options: EvalOptions,
  note: (message: string) => void,
): Promise<{ policy: Decoder; codec: Codec; step?: number }> {
  const isAdapter = isAdapterFolder(folder);
  const base = isAdapter ? (options.baseModel ?? baseModelOf(folder)) : folder;
  const revision = isAdapter && !options.baseModel ? baseRevisionOf(folder) : undefined;
  const basePath = isHubName(base) ? await fetchModel(base, revision, note) : base;
  const codec = loadChatCodec(basePath, options.templateArgs, options.reasoningTags);
  const { config, weights } = loadDecoder(
    basePath,
    precisionOn(await activateBackend(options.backend ?? 'auto'), 'auto'),
  );
  return { policy: new Decoder(config, weights, isAdapter ? readAdapter(folder, config) : undefined), codec };
}

/** Tells weights apart, so that a folder may move but a run that has trained on is noticed. */
function fingerprint({ weights, adapter }: Decoder): string {
  const hash = createHash('sha256').update(String(adapter?.settings.alpha));
  for (const [name, { value }] of [...weights, ...(adapter?.weights ?? [])]) {
    hash.update(`${name} ${value.shape}`);
    if (value.size <= FINGERPRINT_VALUES) hash.update(floatsOf(value));
  }
  return hash.digest('hex').slice(0, 16);
}

/** A model that samples in this process. */
export async function openLocalModel(
  source: ModelSource,
  options: EvalOptions,
  note: (message: string) => void,
): Promise<Policy> {
  const { folder, config: run } = source;
  const { policy, codec, step } = await (run
    ? loadPolicy(run, folder, options.backend, note, options)
    : loadFolder(folder ?? '', options, note));
  const usual = !run || isPretrained(run) ? CHAT_BATCH : SCRATCH_BATCH;
  const limits = { ...usual, batchSamples: options.concurrency ?? usual.batchSamples };
  return {
    name: nameOf(source, step),
    identity: { step, weights: fingerprint(policy) },
    sampler: tokenSampler(new DecoderEngine(policy, limits), codec, {
      ...policy.config,
      ...run,
      history: options.history,
      version: step,
    }),
    codec,
    readsText: !run || readsText(run),
    batchTrajectories: limits.batchSamples,
    parallelCalls: 1,
    close: () => policy.dispose(),
  };
}
