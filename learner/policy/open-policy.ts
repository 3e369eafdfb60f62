import type { Config } from '../config/resolve.js';
import type { Decoder } from '../model/decoder.js';
import { DecoderPolicy } from './decoder-policy.js';
import { ENGINE_KEY_VARIABLE } from './engines/engine-client.js';
import { EnginePolicy } from './engines/engine-policy.js';
import { sglang } from './engines/sglang.js';
import { vllm } from './engines/vllm.js';
import type { Policy } from './policy.js';

/** The sampler that the config names. An engine's adapters are written inside `runFolder`. */
export function openPolicy(
  decoder: Decoder,
  settings: Config['sampler'],
  runFolder: string,
  note?: (message: string) => void,
): Policy {
  const { engine, url = '' } = settings;
  if (engine === 'builtin') return new DecoderPolicy(decoder, settings);
  const key = process.env[ENGINE_KEY_VARIABLE]?.trim();
  return new EnginePolicy({ vllm, sglang }[engine], decoder, { ...settings, url, key, note }, runFolder);
}
