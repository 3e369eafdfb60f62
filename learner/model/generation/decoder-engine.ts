import { Decoder } from '../decoder/decoder.js';
import { dtypeOf } from '../decoder/graph/executors.js';
import { frozenCopy } from '../decoder/parameter.js';
import type { Engine, Sample, SampleRequest, Truncation } from './engine.js';
import { SampledRow, type SamplerLimits } from './sampled-row.js';
import { sampleInSlots } from './slot-sampler.js';
import { sampleInTrees } from './tree-sampler.js';

/** Samples from the learner's own weights. No cache outlives a call, so none can be stale. */
export class DecoderEngine implements Engine {
  constructor(
    private readonly decoder: Decoder,
    private readonly limits: SamplerLimits,
  ) {}

  async sample(requests: readonly SampleRequest[], sampling: Truncation, signal?: AbortSignal): Promise<Sample[]> {
    const { config, weights, adapter, attention, head } = this.decoder;
    // Weights that are trained in float32 are rounded once here, instead of once for every token.
    const rounded =
      head.narrow && dtypeOf(head.value) === 'float32'
        ? new Decoder(config, frozenCopy(weights), adapter, attention)
        : undefined;
    const rows = requests.map((request) => new SampledRow(request));
    try {
      const sample = attention === 'host' ? sampleInTrees : sampleInSlots;
      await sample(rounded ?? this.decoder, rows, this.limits, sampling, signal);
    } finally {
      rounded?.weights.forEach((weight) => weight.dispose());
    }
    return rows.map((row) => row.sample);
  }
}
