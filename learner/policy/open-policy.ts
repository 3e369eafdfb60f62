import type { Config } from '../config/resolve.js';
import type { Decoder } from '../model/decoder.js';
import { DecoderPolicy } from './decoder-policy.js';
import type { Policy } from './policy.js';

/** The sampler that the config names. An engine's adapters are written inside `runFolder`. */
export function openPolicy(decoder: Decoder, settings: Config['sampler'], _runFolder: string): Policy {
  return new DecoderPolicy(decoder, settings);
}
