import type { Config } from '../runs/config/resolve.js';
import type { Decoder } from '../model/decoder/decoder.js';
import { DecoderPolicy } from '../model/generation/decoder-engine.js';
import { ENGINE_KEY_VARIABLE } from '../samplers/engines/engine-client.js';
import { EnginePolicy } from '../samplers/engines/remote-engine.js';
import { sglang } from '../samplers/engines/sglang.js';
import { vllm } from '../samplers/engines/vllm.js';
import type { Policy } from '../model/generation/engine.js';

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
