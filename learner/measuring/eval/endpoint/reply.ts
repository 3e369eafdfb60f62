import { z } from 'zod';
import { type ErrorBody, errorBody, VerkError } from '../../../../shared/errors.js';
import { HttpError } from '../../../../shared/http/request.js';
import type { Completion } from '../../../../shared/schemas/generate.js';

const partSchema = z.object({ type: z.string(), text: z.string().optional() });

export const chatReplySchema = z.object({
  choices: z
    .array(
      z.object({
        message: z.object({
          content: z.union([z.string(), z.array(partSchema)]).nullish(),
          reasoning_content: z.unknown().optional(),
          reasoning: z.unknown().optional(),
        }),
        finish_reason: z.string().nullish(),
      }),
    )
    .min(1),
});

export interface Reply extends Completion {
  text: string;
  /** The server has taken the reasoning out of the text. */
  isParsed: boolean;
}

/**
 * Only `content` is the answer: a box in `reasoning_content` is a draft. A model that spent all its tokens on
 * reasoning has a null `content`, and has made an attempt without an answer.
 */
export function completionOf({ choices: [choice] }: z.infer<typeof chatReplySchema>): Reply | ErrorBody {
  const finish = choice.finish_reason;
  if (finish === 'abort' || finish === 'error') {
    throw new HttpError('aborted', `the server ended a reply with "${finish}"`, 503);
  }
  if (finish === 'content_filter')
    return errorBody(new VerkError('filtered', "the server's filter withheld the reply"));
  const content = choice.message.content ?? '';
  const text =
    typeof content === 'string' ? content : content.map((part) => (part.type === 'text' && part.text) || '').join('');
  const isParsed = Boolean(choice.message.reasoning_content ?? choice.message.reasoning);
  return { text, isParsed, tokens: [], finishReason: finish === 'length' ? 'length' : 'stop' };
}
