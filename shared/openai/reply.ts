import { z } from 'zod';
import { type ErrorBody, errorBody, VerkError } from '../errors.js';
import { HttpError } from '../http/request.js';
import type { Completion } from '../schemas/generate.js';

const partSchema = z.object({ type: z.string(), text: z.string().optional() });
const count = z.number().optional().catch(undefined);

const choiceSchema = z.object({
  message: z
    .object({
      content: z.union([z.string(), z.array(partSchema)]).nullish(),
      reasoning_content: z.unknown().optional(),
      reasoning: z.unknown().optional(),
    })
    .nullish(),
  finish_reason: z.string().nullish(),
  error: z.unknown().optional(),
});

export const chatReplySchema = z.object({
  choices: z.array(choiceSchema).min(1),
  id: z.unknown().optional(),
  system_fingerprint: z.unknown().optional(),
  usage: z.object({ prompt_tokens: count, completion_tokens: count }).nullish().catch(undefined),
});
export type ChatReply = z.infer<typeof chatReplySchema>;

export interface Reply extends Completion {
  text: string;
  /** What the server has taken out of the text as reasoning. */
  reasoning: string;
  /** The server's counts of tokens, if it gave them. */
  promptTokens?: number;
  completionTokens?: number;
}

/** The endings at which the model has had its say, as servers spell them. Any other is the server's failure. */
const ENDINGS: [RegExp, Completion['finishReason']][] = [
  [/^(?:stop|eos|eos_token|end_turn|stop_sequence|complete|tool_calls|tool_use|function_call)$/i, 'stop'],
  [/^(?:length|max_tokens|model_length|model_context_window_exceeded)$/i, 'length'],
];
const FILTER_ENDING = /filter|safety|recitation|prohibited|blocklist|spii|sensitive|guardrail|refusal/i;

export const filtered = (why: string): ErrorBody => errorBody(new VerkError('filtered', why));

/** An attempt that spent its whole cap on reasoning which the server does not show. */
export const SPENT_CAP: Reply = { text: '', reasoning: '', tokens: [], finishReason: 'length' };

function textOf({ message }: z.infer<typeof choiceSchema>): string {
  const content = message?.content ?? '';
  return typeof content === 'string'
    ? content
    : content.map((part) => (part.type === 'text' && part.text) || '').join('');
}

/** Only `content` is the answer: a box in `reasoning_content` is a draft. A failure is thrown, to be tried again. */
export function completionOf({ choices: [choice], usage }: ChatReply): Reply | ErrorBody {
  const { message, finish_reason: ending, error } = choice;
  const failure = (what: string): HttpError => new HttpError('aborted', `the server ${what}`, 503);
  if (ending && FILTER_ENDING.test(ending)) return filtered(`the server's filter withheld the reply (${ending})`);
  if (error) throw failure(`failed during a reply: ${JSON.stringify(error).slice(0, 200)}`);
  const text = textOf(choice);
  // Some servers give no ending at all, and then only the text shows that they answered.
  if (!ending && text.trim() === '') throw failure('sent a reply with no text and no finish_reason');
  const finishReason = ending ? ENDINGS.find(([pattern]) => pattern.test(ending))?.[1] : 'stop';
  if (!finishReason) throw failure(`ended a reply with "${ending?.slice(0, 60)}"`);
  if (!message && finishReason === 'stop') throw failure('sent a reply with no message');
  return {
    text,
    reasoning: String(message?.reasoning_content || message?.reasoning || ''),
    tokens: [],
    finishReason,
    promptTokens: usage?.prompt_tokens,
    completionTokens: usage?.completion_tokens,
  };
}
