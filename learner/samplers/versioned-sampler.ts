import { VerkError } from '../../shared/errors.js';
import type { AttemptRequest, SampleAttempts, Sampled, Sampler } from '../../shared/rollouts/sampler.js';
import type { Sampling } from '../../shared/schemas/generate.js';

export const stalePolicy = (message: string): VerkError =>
  new VerkError('stale_policy', `policyVersion: ${message}`, 409);

/** Makes a `Sampler` of a function. Once it is released, no attempt comes out of it, so the weights are free to change. */
export class VersionedSampler implements Sampler {
  readonly version: number;
  readonly inRounds: boolean;
  private readonly released = new AbortController();
  private queue: Promise<unknown> = Promise.resolve();

  /** With `inRounds`, calls also take turns, as suits a policy that samples in this process. */
  constructor(
    private readonly sampleAttempts: SampleAttempts,
    { version = 0, inRounds = true } = {},
  ) {
    this.version = version;
    this.inRounds = inRounds;
  }

  sample(requests: AttemptRequest[], sampling: Sampling, caller?: AbortSignal): Promise<Sampled[]> {
    const signal = AbortSignal.any([this.released.signal, ...(caller ? [caller] : [])]);
    const answer = async (): Promise<Sampled[]> => {
      signal.throwIfAborted();
      const sampled = await this.sampleAttempts(requests, sampling, signal);
      signal.throwIfAborted();
      return sampled;
    };
    const reply = this.inRounds ? this.queue.then(answer) : answer();
    this.queue = Promise.allSettled([this.queue, reply]).then(() => undefined);
    return reply;
  }

  async release(): Promise<void> {
    this.released.abort(stalePolicy(`${this.version} is being replaced`));
    await this.queue;
  }
}
