import { z } from 'zod';
import { type ErrorBody, errorBody, VerkError } from '../errors.js';
import { HttpError } from '../http/request.js';
import { type AssistantMessage, nonAnswerIn } from '../message.js';
import type { FinishReason } from '../schemas/generate.js';
import { replyFromWire } from './messages.js';
import { contentSchema, textOf } from './wire.js';

const count = z.number().optional().catch(undefined);

const choiceSchema = z.looseObject({
  message: z.looseObject({ content: contentSchema }).nullish(),
  finish_reason: z.string().nullish(),
});
export type ReplyChoice = z.infer<typeof choiceSchema>;

export const chatReplySchema = z.looseObject({
  choices: z.array(choiceSchema).min(1),
  usage: z.looseObject({ prompt_tokens: count, completion_tokens: count }).nullish().catch(undefined),
});
export type ChatReply = z.infer<typeof chatReplySchema>;

export interface Reply {
  text: string;
  finishReason: FinishReason;
  /** What the server has taken out of the text as reasoning. */
  reasoning: string;
  /** The server's counts of tokens, if it gave them. */
  promptTokens?: number;
  completionTokens?: number;
  isFromOllama?: boolean;
  /** The choice as the server sent it. */
  choice?: ReplyChoice;
}

/** The endings at which the model has had its say, as servers spell them. Any other is the server's failure. */
const ENDINGS: [RegExp, FinishReason][] = [
  [/^(?:stop|eos|eos_token|end_turn|stop_sequence|complete|tool_calls|tool_use|function_call)$/i, 'stop'],
  [/^(?:length|max_tokens|model_length|model_context_window_exceeded)$/i, 'length'],
];
const FILTER_ENDING = /filter|safety|recitation|prohibited|blocklist|spii|sensitive|guardrail|refusal/i;

export const filtered = (why: string): ErrorBody => errorBody(new VerkError('filtered', why));

/** An attempt that spent its whole cap on reasoning which the server does not show. */
export const SPENT_CAP: Reply = { text: '', reasoning: '', finishReason: 'length' };

/** An attempt that the server has refused to return as a reply. */
export const refusedAttempt = (text = ''): Reply => ({
  text,
  reasoning: '',
  finishReason: 'stop',
  choice: { message: { content: text } },
});

const logProbsSchema = z.object({ content: z.array(z.object({ logprob: z.number() })).min(1) });

/** Of the sampled tokens, if the server gave them. */
export const logProbsIn = (choice: ReplyChoice | undefined): number[] | undefined =>
  choice?.logprobs ? logProbsSchema.safeParse(choice.logprobs).data?.content.map(({ logprob }) => logprob) : undefined;

export const isFromOllama = (reply: ChatReply): boolean => reply.system_fingerprint === 'fp_ollama';

/** Some servers write nothing for the arguments of a call that has none, and an app's parser would fail on that. */
function withEmptyArguments(choice: ReplyChoice): ReplyChoice {
  const calls = choice.message?.tool_calls;
  if (!Array.isArray(calls)) return choice;
  const filled = calls.map((call: { function?: { arguments?: unknown } } | null) =>
    call?.function && !call.function.arguments ? { ...call, function: { ...call.function, arguments: '{}' } } : call,
  );
  return { ...choice, message: { ...choice.message, tool_calls: filled } };
}

/** A reply that a filter has withheld counts as a refusal. */
export function messageIn({ message, finish_reason: ending }: ReplyChoice): AssistantMessage {
  return { ...(FILTER_ENDING.test(ending ?? '') && { refusal: '' }), ...replyFromWire(message ?? {}) };
}

/** Only `content` is the answer: a box in `reasoning_content` is a draft. A failure is thrown, to be tried again. */
export function completionOf(reply: ChatReply): Reply | ErrorBody {
  const {
    choices: [choice],
    usage,
  } = reply;
  const { message, finish_reason: ending, error } = choice;
  const failure = (what: string): HttpError => new HttpError('aborted', `the server ${what}`, 503);
  if (ending && FILTER_ENDING.test(ending)) return filtered(`the server's filter withheld the reply (${ending})`);
  if (error) throw failure(`failed during a reply: ${JSON.stringify(error).slice(0, 200)}`);
  const text = textOf(message?.content, '');
  // Some servers give no ending at all, and then only the text shows that they answered.
  if (!ending && text.trim() === '' && !nonAnswerIn(messageIn(choice)))
    throw failure('sent a reply with no text and no finish_reason');
  const finishReason = ending ? ENDINGS.find(([pattern]) => pattern.test(ending))?.[1] : 'stop';
  if (!finishReason) throw failure(`ended a reply with "${ending?.slice(0, 60)}"`);
  if (!message && finishReason === 'stop') throw failure('sent a reply with no message');
  return {
    text,
    reasoning: String(message?.reasoning_content || message?.reasoning || ''),
    finishReason,
    promptTokens: usage?.prompt_tokens,
    completionTokens: usage?.completion_tokens,
    isFromOllama: isFromOllama(reply),
    choice: finishReason === 'stop' ? withEmptyArguments(choice) : choice,
  };
}
