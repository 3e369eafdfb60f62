import type { Sampler } from '../../shared/rollouts/sampler.js';

export const now = (): number => performance.now() / 1000;

/** `sampler`, with the wall time in which any of its calls was under way. */
export function timed(sampler: Sampler): Sampler & { seconds: number } {
  let running = 0;
  let since = 0;
  return {
    seconds: 0,
    version: sampler.version,
    inRounds: sampler.inRounds,
    release: () => sampler.release(),
    sample(...request) {
      if (running++ === 0) since = now();
      return sampler.sample(...request).finally(() => {
        if (--running === 0) this.seconds += now() - since;
      });
    },
  };
}
