import { errorBody, VerkError } from '../../shared/errors.js';
import { CONTEXT_TOO_LONG } from '../../shared/rollouts/play.js';
import type { GenerateReply, GenerateRequest } from '../../shared/schemas/generate.js';
import type { DecoderConfig } from '../model/decoder/config.js';
import { type Codec, contextOf, type History } from '../model/codecs/codec.js';
import type { Policy, SampleRequest } from '../model/generation/engine.js';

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

export interface ResponderOptions {
  history?: History;
  /** A limit on the context, below the model's own. */
  contextTokens?: number;
  /** Log-probs are given for this many of each group's first samples. */
  logProbSamples?: number;
}

/** An attempt gets its cap, or else the room that is left in the context. */
export function policyResponder(
  policy: Policy,
  codec: Codec,
  model: ModelLimits,
  { history: shown, contextTokens = Infinity, logProbSamples = Infinity }: ResponderOptions = {},
): Responder {
  const room = Math.min(model.maxPositions ?? Infinity, contextTokens);
  const reserved = policy.reservedTokens ?? { sample: 0, prompt: 0 };
  const fits = ({ context, maxTokens }: SampleRequest): boolean =>
    maxTokens > 0 && context.length <= room - reserved.prompt;

  return async ({ groups, sampling }, signal) => {
    const requests = groups.map(({ prompt, tokenRules, samples }) => {
      const stopping = codec.stopping(tokenRules);
      return samples.map(({ seed, history }): SampleRequest => {
        const context = contextOf(codec, prompt, history, shown);
        checkTokens(context, model);
        const maxTokens = Math.min(sampling.maxTokens ?? stopping.maxTokens, room - reserved.sample - context.length);
        return { context, seed, stopTokens: stopping.stopTokens, maxTokens };
      });
    });
    const samples = await policy.sample(requests.flat().filter(fits), sampling, signal);
    let next = 0;
    return requests.map((group) =>
      group.map((request, n) => {
        if (!fits(request)) {
          const message = `${request.context.length} tokens of context leave no room within ${room}`;
          return errorBody(new VerkError(CONTEXT_TOO_LONG, message));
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
