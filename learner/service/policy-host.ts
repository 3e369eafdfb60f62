import { VerkError } from '../../shared/errors.js';
import type { GenerateReply, GenerateRequest } from '../../shared/schemas/generate.js';
import type { Responder } from './responder.js';

const stale = (message: string): VerkError => new VerkError('stale_policy', `policyVersion: ${message}`, 409);

/** Guards a policy's version: every completion comes from the weights of exactly the version that its reply names. */
export class PolicyHost {
  /** Calls answered, and the wall time that they took. */
  calls = 0;
  seconds = 0;
  private open = new AbortController();
  private queue: Promise<unknown> = Promise.resolve();

  /** With `oneAtATime`, calls take turns, which bounds the memory of a policy that samples in this process. */
  constructor(
    private readonly respond: Responder,
    public version: number,
    private readonly oneAtATime = true,
  ) {}

  generate(request: GenerateRequest, callerSignal: AbortSignal): Promise<GenerateReply> {
    const signal = AbortSignal.any([callerSignal, this.open.signal]);
    const answer = async (): Promise<GenerateReply> => {
      signal.throwIfAborted();
      if ((request.policyVersion ?? this.version) !== this.version) {
        throw stale(`${request.policyVersion} was asked for, but the learner holds ${this.version}`);
      }
      const started = performance.now();
      const completions = await this.respond(request, signal);
      signal.throwIfAborted();
      this.calls++;
      this.seconds += (performance.now() - started) / 1000;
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
