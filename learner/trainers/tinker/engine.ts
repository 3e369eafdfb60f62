import pLimit, { type LimitFunction } from 'p-limit';
import { narrowSeed } from '../../../shared/random.js';
import { allOrNone } from '../../base/all-or-none.js';
import type { Engine, Sample, SampleRequest, Truncation } from '../../model/generation/engine.js';
import { checkSample } from '../../samplers/engines/check-sample.js';
import { decodeSample } from './messages.js';
import type { TinkerModel } from './model.js';
import type { TinkerSession } from './session.js';

/** Samples on a Tinker server, from the weights that a model had when they were published. */
export class TinkerEngine implements Engine {
  /** As the server's passes give them. At any other temperature than 1, some servers' samplers differ. */
  readonly logProbs = 'plain';
  private readonly limit: LimitFunction;
  private sampler?: string;
  private sent = 0;

  constructor(
    private readonly session: TinkerSession,
    private readonly model: TinkerModel,
    private readonly options: { concurrency: number; vocabularySize: number },
  ) {
    this.limit = pLimit(options.concurrency);
  }

  async publish(): Promise<void> {
    await this.close();
    this.sampler = await this.model.saveSampler();
    this.sent = 0;
  }

  sample(requests: readonly SampleRequest[], sampling: Truncation, signal?: AbortSignal): Promise<Sample[]> {
    return allOrNone(requests, this.limit, (request, signal) => this.sampleOne(request, sampling, signal), signal);
  }

  async close(): Promise<void> {
    if (this.sampler) await this.session.discardSampler(this.sampler);
    this.sampler = undefined;
  }

  private async sampleOne(
    request: SampleRequest,
    { temperature, topK, topP }: Truncation,
    signal: AbortSignal,
  ): Promise<Sample> {
    const { api } = this.session;
    const { context, seed, stopTokens, maxTokens } = request;
    const body = {
      sampling_session_id: this.sampler,
      seq_id: this.sent++,
      num_samples: 1,
      prompt: { chunks: [{ type: 'encoded_text', tokens: context }] },
      // A server does not stop at the model's own end token unless it is named.
      sampling_params: {
        max_tokens: maxTokens,
        seed: narrowSeed(seed),
        stop: stopTokens,
        temperature,
        top_k: topK || -1,
        top_p: topP,
      },
    };
    const sample = decodeSample((await api.run('asample', body, { signal })).bytes);
    return api.retrying(async () => checkSample(api.peer, sample, request, this.options.vocabularySize), {
      retries: 0,
    });
  }
}
