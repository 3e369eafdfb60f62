import { createHash } from 'node:crypto';
import type { Note } from '../../base/note.js';
import { activateBackend } from '../../model/backend/index.js';
import type { Codec } from '../../model/codecs/codec.js';
import { Decoder } from '../../model/decoder/decoder.js';
import { floatsOf, precisionOn } from '../../model/decoder/precision.js';
import { cacheBytesOf } from '../../model/generation/cache-size.js';
import { DecoderEngine } from '../../model/generation/decoder-engine.js';
import { loadChatCodec } from '../../model/pretrained/chat-codec.js';
import { readDecoderConfig } from '../../model/pretrained/model-files.js';
import { loadDecoder } from '../../model/pretrained/model-folder.js';
import { readAdapter } from '../../model/pretrained/read-adapter.js';
import { type Config, isPretrained } from '../../runs/config/config.js';
import { tokenSampler } from '../../samplers/token-sampler.js';
import type { FolderOptions, OpenPolicy, PolicyOptions } from '../kind.js';
import { CHAT_BATCH, locateModel } from '../model-source.js';

const SCRATCH_BATCH = { batchSamples: 512, batchTokens: 65_536 };
/** Larger tensors are left out of a fingerprint, which would otherwise read gigabytes back from a GPU. */
const FINGERPRINT_VALUES = 2 ** 22;

/** Opens a model's or an adapter's folder, or a name on the hub. */
export async function openModelFolder(folder: string, options: FolderOptions, note: Note): Promise<OpenPolicy> {
  const { basePath, adapter } = await locateModel(folder, options, note);
  // Before a backend is loaded, in case this is a model for another trainer.
  readDecoderConfig(basePath);
  const codec = loadChatCodec(basePath, options.templateArgs, options.reasoningTags);
  const { config, weights } = loadDecoder(
    basePath,
    precisionOn(await activateBackend(options.backend ?? 'auto', { threads: options.threads }), 'auto'),
  );
  const policy = new Decoder(config, weights, adapter ? readAdapter(adapter, config) : undefined);
  return localPolicy({ policy, codec }, options);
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
export function localPolicy(
  { policy, codec, step, config: run }: { policy: Decoder; codec: Codec; step?: number; config?: Config },
  options: PolicyOptions,
): OpenPolicy {
  const usual = !run || isPretrained(run) ? CHAT_BATCH : SCRATCH_BATCH;
  const limits = { ...usual, batchSamples: options.concurrency ?? usual.batchSamples };
  const engine = new DecoderEngine(policy, {
    ...limits,
    shortcuts: true,
    cacheBytes: cacheBytesOf(run?.sampler),
    serves: options.serves,
  });
  return {
    identity: { step, weights: fingerprint(policy) },
    sampler: tokenSampler(engine, codec, {
      ...policy.config,
      ...run,
      history: options.history,
      version: step,
    }),
    codec,
    batchTrajectories: limits.batchSamples,
    parallelCalls: 1,
    close() {
      engine.forget();
      policy.dispose();
    },
  };
}
