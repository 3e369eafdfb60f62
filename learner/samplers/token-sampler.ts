import { errorBody, VerkError } from '../../shared/errors.js';
import { CONTEXT_TOO_LONG, type SampleAttempts, type Sampler } from '../../shared/rollouts/sampler.js';
import type { History, Turn } from '../../shared/schemas/generate.js';
import { sum } from '../../shared/statistics.js';
import { type Codec, contextOf, replyOf } from '../model/codecs/codec.js';
import type { DecoderConfig } from '../model/decoder/config.js';
import type { Engine, SampleRequest } from '../model/generation/engine.js';
import { VersionedSampler } from './versioned-sampler.js';

export interface TokenSamplerOptions extends Pick<DecoderConfig, 'vocabularySize' | 'maxPositions'> {
  version?: number;
  history?: History;
  /** A limit on the context, below the model's own. */
  contextTokens?: number;
  /** Log-probs are given for this many of each prompt's first requests in a call. */
  logProbSamples?: number;
}

/** No real text has more than this, so a longer prompt is refused without the cost of tokenising it. */
const MOST_CHARACTERS_A_TOKEN = 32;

/** The length of all the text that a model reads in a prompt. */
export function charactersIn({ messages = [], tools = [] }: Turn): number {
  const calls = messages.flatMap((message) => ('toolCalls' in message && message.toolCalls) || []);
  const texts = [
    ...messages.map(({ content }) => content),
    ...calls.map((call) => call.name + call.arguments),
    ...tools.map((tool) => JSON.stringify(tool)),
  ];
  return sum(texts.map(({ length }) => length));
}

function checkTokens(context: readonly number[], vocabularySize: number): void {
  if (context.length === 0) throw new VerkError('invalid_request', 'prompt: holds no token');
  const stray = context.find((token) => token >= vocabularySize);
  if (stray === undefined) return;
  throw new VerkError('invalid_request', `tokens: ${stray} is outside the vocabulary of ${vocabularySize}`);
}

/** The sampler of a model that `engine` runs on token ids. An attempt gets its cap, or else the room that is left. */
export function tokenSampler(engine: Engine, codec: Codec, options: TokenSamplerOptions): Sampler {
  const room = Math.min(options.maxPositions ?? Infinity, options.contextTokens ?? Infinity);
  const reserved = engine.reservedTokens ?? { sample: 0, prompt: 0 };
  const fits = ({ context, maxTokens }: SampleRequest): boolean =>
    maxTokens > 0 && context.length <= room - reserved.prompt;
  const isFarTooLong = (prompt: Turn): boolean =>
    !prompt.tokens && charactersIn(prompt) > room * MOST_CHARACTERS_A_TOKEN;

  const sampleAttempts: SampleAttempts = async (attempts, sampling, signal) => {
    const requests = attempts.map(({ prompt, tokenRules, history, historyMode = options.history, seed }) => {
      const { stopTokens, maxTokens: usualCap } = codec.stopping(tokenRules);
      if (isFarTooLong(prompt)) return { context: [], seed, stopTokens, maxTokens: 0 };
      const context = contextOf(codec, prompt, history, historyMode);
      checkTokens(context, options.vocabularySize);
      const maxTokens = Math.min(sampling.maxTokens ?? usualCap, room - reserved.sample - context.length);
      return { context, seed, stopTokens, maxTokens, draft: history.at(-1)?.tokens };
    });
    const samples = await engine.sample(requests.filter(fits), sampling, signal);
    let next = 0;
    return requests.map((request, index) => {
      const { context } = request;
      const hasLogProbs = attempts[index - (options.logProbSamples ?? Infinity)]?.prompt !== attempts[index].prompt;
      if (!fits(request)) {
        const size = context.length || `over ${room}`;
        const message = `${size} tokens of context leave no room within ${room}`;
        return { ...errorBody(new VerkError(CONTEXT_TOO_LONG, message)), context };
      }
      const { tokens, logProbs, finishReason } = samples[next++];
      return {
        tokens,
        logProbs: hasLogProbs ? logProbs : undefined,
        finishReason,
        ...replyOf(codec, attempts[index].prompt, tokens, request.seed),
        context,
      };
    });
  };
  const inRounds = engine.logProbs === undefined && !engine.joinsCalls;
  return new VersionedSampler(sampleAttempts, { version: options.version, inRounds });
}
