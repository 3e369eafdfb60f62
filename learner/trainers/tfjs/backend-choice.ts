import type { BackendChoice } from '../../model/backend/types.js';
import { type Config, isPretrained } from '../../runs/config/config.js';

/** Up to this width, a call into the native backend costs more than its quicker products save. */
const MOST_TOY_WIDTH = 64;

/** Settles `auto` for a toy. A config from before `shortcuts` keeps its meaning, so an old sweep mixes no backends. */
export function backendFor(config: Config): BackendChoice {
  const { backend, gpu, precision, model, shortcuts } = config;
  const isToy = !isPretrained(config) && model.width <= MOST_TOY_WIDTH;
  const needsNative = gpu === true || precision === 'bfloat16';
  return backend === 'auto' && isToy && !needsNative && shortcuts !== undefined ? 'wasm' : backend;
}
