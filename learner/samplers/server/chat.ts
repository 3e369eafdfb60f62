// OpenAI's chat API on a model in this process: one sample, with no check and no retry.
import { z } from 'zod';
import { VerkError } from '../../../shared/errors.js';
import { LIMITS } from '../../../shared/limits.js';
import type { AssistantMessage } from '../../../shared/message.js';
import { type ChatCompletion, chatCompletion, choiceWith, usageOf } from '../../../shared/openai/completion.js';
import { fromWire } from '../../../shared/openai/messages.js';
import { checkOwnModelFields, checkOwnModelPrompt } from '../../../shared/openai/own-model.js';
import { contextExceeded } from '../../../shared/openai/respond.js';
import { type ChatRequest, refusedField, samplingOf, seedOf } from '../../../shared/openai/wire.js';
import type { AttemptRequest, SampleAttempts } from '../../../shared/rollouts/sampler.js';
import { samplingSchema, type Turn, turnSchema } from '../../../shared/schemas/generate.js';
import { parseOrThrow } from '../../../shared/validation.js';
import type { Codec } from '../../model/codecs/codec.js';
import { charactersIn } from '../token-sampler.js';

export interface ChatModel {
  name: string;
  /** Given for a run, whose retries were trained in the codec's layout and not in the chat template's. */
  codec?: Codec;
}

const FOR_THE_WORKER = 'is checked by the Worker, not by the sampler; send this to `verk serve`';
const offerSchema = z.object({ tools: turnSchema.shape.tools.nullable() });

function promptOf(request: ChatRequest): Turn {
  const { tools } = parseOrThrow(offerSchema, request);
  const choice = request.tool_choice ?? 'auto';
  if (choice !== 'auto' && choice !== 'none') throw refusedField('tool_choice', FOR_THE_WORKER);
  const isOffered = choice === 'auto' && tools?.length;
  if (isOffered && request.stop?.length) throw refusedField('stop', 'cannot go with tools, whose calls it might cut');
  const prompt = { messages: request.messages.map(fromWire), tools: isOffered ? tools : undefined };
  checkOwnModelPrompt(prompt);
  return prompt;
}

/** The chat's last pairs of an assistant's words and a user's, as attempts with their feedback. */
function asRetry({ messages = [], tools }: Turn, codec: Codec | undefined): Pick<AttemptRequest, 'prompt' | 'history'> {
  let start = messages.length;
  const isPairBefore = (end: number): boolean =>
    end > 2 &&
    messages.slice(end - 3, end).every(({ role }, at) => role === (at === 1 ? 'assistant' : 'user')) &&
    !('toolCalls' in messages[end - 2]);
  while (codec?.encodeAttempt && isPairBefore(start)) start -= 2;
  const prompt = { messages: messages.slice(0, start), tools };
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
  if (request.verk) throw refusedField('verk', FOR_THE_WORKER);
  if ((request.response_format?.type ?? 'text') !== 'text') throw refusedField('response_format', FOR_THE_WORKER);
  if (request.messages.length === 0) throw new VerkError('invalid_request', 'messages: must not be empty');
  const seed = seedOf(request);
  const prompt = promptOf(request);
  // As one prompt, a huge chat is refused before any of it is tokenised.
  const isHuge = charactersIn(prompt) > LIMITS.responseLength;
  const attempt: AttemptRequest = { ...asRetry(prompt, isHuge ? undefined : model.codec), historyMode: 'all', seed };
  return async (signal) => {
    const [sampled] = await sample([attempt], samplingOf(request, samplingSchema.parse({})), signal);
    if ('error' in sampled) throw contextExceeded(sampled.error.message);
    const { response: text = '', message, tokens, context, finishReason } = sampled;
    const stops = [request.stop ?? []].flat().filter((stop) => stop !== '' && text.includes(stop));
    const content = text.slice(0, Math.min(text.length, ...stops.map((stop) => text.indexOf(stop))));
    const toolCalls = message?.toolCalls?.slice(0, request.parallel_tool_calls === false ? 1 : undefined);
    const reply: AssistantMessage = { role: 'assistant', content, toolCalls };
    const choice = choiceWith(reply, stops.length > 0 ? 'stop' : finishReason);
    return chatCompletion(model.name, choice, usageOf(context?.length, tokens.length));
  };
}
