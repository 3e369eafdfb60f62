import { errorBody, VerkError } from '../../shared/errors.js';
import type { GenerateReply, GenerateRequest } from '../../shared/schemas/generate.js';
import type { DecoderConfig } from '../model/config.js';
import { type Codec, contextOf } from '../policy/codec.js';
import type { Policy, SampleRequest } from '../policy/policy.js';

/** Makes the next attempt of every sample in a request: groups -> samples. */
export type Responder = (request: GenerateRequest, signal: AbortSignal) => Promise<GenerateReply['completions']>;

type ModelLimits = Pick<DecoderConfig, 'vocabularySize' | 'maxPositions'>;

function checkTokens(context: readonly number[], { vocabularySize }: ModelLimits): void {
  if (context.length === 0) throw new VerkError('invalid_request', 'prompt: holds no token');
  const stray = context.find((token) => token >= vocabularySize);
  if (stray !== undefined) {
    throw new VerkError('invalid_request', `tokens: ${stray} is outside the vocabulary of ${vocabularySize}`);
  }
}

/** Log-probs are most of a reply's bytes. `logProbSamples` limits them to the first samples of each group. */
export function policyResponder(
  policy: Policy,
  codec: Codec,
  model: ModelLimits,
  logProbSamples = Infinity,
): Responder {
  const fits = ({ context, maxTokens }: SampleRequest): boolean =>
    context.length + maxTokens <= (model.maxPositions ?? Infinity);

  return async ({ groups, sampling }, signal) => {
    const requests = groups.map(({ prompt, tokenRules, samples }) => {
      const stopping = codec.stopping(tokenRules);
      return samples.map(({ seed, history }): SampleRequest => {
        const context = contextOf(codec, prompt, history);
        checkTokens(context, model);
        return { context, seed, stopTokens: stopping.stopTokens, maxTokens: sampling.maxTokens ?? stopping.maxTokens };
      });
    });
    const samples = await policy.sample(requests.flat().filter(fits), sampling, signal);
    let next = 0;
    return requests.map((group) =>
      group.map((request, n) => {
        if (!fits(request)) {
          const need = `${request.context.length} tokens of context and up to ${request.maxTokens} new ones`;
          return errorBody(new VerkError('context_too_long', `${need} exceed the model's ${model.maxPositions}`));
        }
        const { tokens, logProbs, finishReason } = samples[next++];
        return {
          tokens,
          logProbs: n < logProbSamples ? logProbs : undefined,
          finishReason,
          text: codec.decode(tokens),
        };
      }),
    );
  };
}
