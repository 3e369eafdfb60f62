import { VerkError } from '../../shared/errors.js';
import type { GenerateReply, GenerateRequest } from '../../shared/schemas/generate.js';
import type { Responder } from './token-sampler.js';

const stale = (message: string): VerkError => new VerkError('stale_policy', `policyVersion: ${message}`, 409);

/** Guards a policy's version: every completion comes from the weights of exactly the version that its reply names. */
export class PolicyHost {
  /** Calls answered, and the wall time in which any was under way. */
  calls = 0;
  seconds = 0;
  private running = 0;
  private since = 0;
  private open = new AbortController();
  private queue: Promise<unknown> = Promise.resolve();

  /** With `oneAtATime`, calls take turns and attempts come in rounds, as suits a policy that samples in this process. */
  constructor(
    private readonly respond: Responder,
    public version: number,
    readonly oneAtATime = true,
  ) {}

  generate(request: GenerateRequest, callerSignal: AbortSignal): Promise<GenerateReply> {
    const signal = AbortSignal.any([callerSignal, this.open.signal]);
    const answer = async (): Promise<GenerateReply> => {
      signal.throwIfAborted();
      if ((request.policyVersion ?? this.version) !== this.version) {
        throw stale(`${request.policyVersion} was asked for, but the learner holds ${this.version}`);
      }
      if (this.running++ === 0) this.since = performance.now();
      const completions = await this.respond(request, signal).finally(() => {
        if (--this.running === 0) this.seconds += (performance.now() - this.since) / 1000;
      });
      signal.throwIfAborted();
      this.calls++;
      return { policyVersion: this.version, completions };
    };
    const reply = this.oneAtATime ? this.queue.then(answer) : answer();
    this.queue = Promise.allSettled([this.queue, reply]).then(() => undefined);
    return reply;
  }

  /** Ends the calls under way and refuses new ones, so that the weights can change. */
  async withdraw(): Promise<void> {
    this.open.abort(stale(`${this.version} is being replaced`));
    await this.queue;
  }

  offer(version: number): void {
    this.version = version;
    if (this.open.signal.aborted) this.open = new AbortController();
  }
}
