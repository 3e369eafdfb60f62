// OpenAI's chat API on a model in this process: one sample, with no check and no retry.
import { VerkError } from '../../../shared/errors.js';
import { LIMITS } from '../../../shared/limits.js';
import { type ChatCompletion, chatCompletion, usageOf } from '../../../shared/openai/completion.js';
import { checkOwnModelFields, textMessages } from '../../../shared/openai/own-model.js';
import { contextExceeded } from '../../../shared/openai/respond.js';
import { type ChatRequest, refusedField, samplingOf, seedOf } from '../../../shared/openai/wire.js';
import type { AttemptRequest, SampleAttempts } from '../../../shared/rollouts/sampler.js';
import { type ChatMessage, samplingSchema } from '../../../shared/schemas/generate.js';
import { sum } from '../../../shared/statistics.js';
import type { Codec } from '../../model/codecs/codec.js';

export interface ChatModel {
  name: string;
  /** Given for a run, whose retries were trained in the codec's layout and not in the chat template's. */
  codec?: Codec;
}

/** The chat's last pairs of an assistant's turn and a user's, as attempts with their feedback. */
function asRetry(messages: ChatMessage[], codec: Codec | undefined): Pick<AttemptRequest, 'prompt' | 'history'> {
  let start = messages.length;
  const isPairBefore = (end: number): boolean =>
    end > 2 && messages.slice(end - 3, end).every(({ role }, at) => role === (at === 1 ? 'assistant' : 'user'));
  while (codec?.encodeAttempt && isPairBefore(start)) start -= 2;
  const prompt = { messages: messages.slice(0, start) };
  const history = messages.flatMap(({ role, content: text }, at) =>
    at >= start && role === 'assistant'
      ? [
          {
            tokens: codec?.encodeAttempt?.(prompt, text) ?? [],
            response: text,
            feedback: { messages: [messages[at + 1]] },
          },
        ]
      : [],
  );
  return { prompt, history };
}

/** Throws at once if the request cannot be honoured, and otherwise gives the work that answers it. */
export function chatWork(
  request: ChatRequest,
  model: ChatModel,
  sample: SampleAttempts,
): (signal: AbortSignal) => Promise<ChatCompletion> {
  checkOwnModelFields(request);
  const server = 'is checked by the Worker, not by the sampler; send this to `verk serve`';
  if (request.verk) throw refusedField('verk', server);
  if ((request.response_format?.type ?? 'text') !== 'text') throw refusedField('response_format', server);
  if (request.messages.length === 0) throw new VerkError('invalid_request', 'messages: must not be empty');
  const seed = seedOf(request);
  const messages = textMessages(request);
  // As one prompt, a huge chat is refused before any of it is tokenised.
  const isHuge = sum(messages.map(({ content }) => content.length)) > LIMITS.responseLength;
  const attempt: AttemptRequest = { ...asRetry(messages, isHuge ? undefined : model.codec), historyMode: 'all', seed };
  return async (signal) => {
    const [sampled] = await sample([attempt], samplingOf(request, samplingSchema.parse({})), signal);
    if ('error' in sampled) throw contextExceeded(sampled.error.message);
    const { response: text = '', tokens, context, finishReason } = sampled;
    const stops = [request.stop ?? []].flat().filter((stop) => stop !== '' && text.includes(stop));
    const content = text.slice(0, Math.min(text.length, ...stops.map((stop) => text.indexOf(stop))));
    return chatCompletion(
      model.name,
      { index: 0, message: { role: 'assistant', content }, finish_reason: stops.length > 0 ? 'stop' : finishReason },
      usageOf(context?.length, tokens.length),
    );
  };
}
