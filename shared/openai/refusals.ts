// What a server means by refusing a request. Servers say it in words of their own, under the same few statuses.
import type { HttpError } from '../http/request.js';

const MEANINGS = {
  /** Groq: the model has written an attempt, and it is not the JSON that was asked for. */
  badJson: /^json_validate_failed/,
  /** OpenAI's reasoning models: the attempt has used up its tokens. */
  spentCap: /output limit was reached/i,
  /** The conversation, with the attempt's cap, does not fit the context. */
  tooLong:
    /context.(length|size|window|limit)|too (long|many tokens)|maximum (model |allowed )?length|maximum number of tokens/i,
  /** A filter has refused this one prompt. */
  filtered: /content.?(filter|policy|management)|moderation|flagged|guardrail|inappropriate content/i,
};

/** The fields that can fill a context. */
const CONTEXT_FIELD = /^(messages|prompt|input|max_)/;
/** A gateway may pass on OpenAI's words without their `param`. */
const NAMED_FIELD = /Invalid '([\w.[\]]+)'|\b(metadata|stop|schema)\b.{0,30}too long/;

export type Refusal = keyof typeof MEANINGS | 'other';

function isOfOtherField({ code, param, message }: HttpError): boolean {
  if (code === 'context_length_exceeded') return false;
  const field = param ?? NAMED_FIELD.exec(message)?.slice(1).join('');
  return code.endsWith('_above_max_length') || (Boolean(field) && !CONTEXT_FIELD.test(String(field)));
}

/** Undefined if the error is no refusal of the request's content. */
export function refusalOf(error: HttpError): Refusal | undefined {
  const { status, code, message } = error;
  const names = Object.keys(MEANINGS) as (keyof typeof MEANINGS)[];
  const meaning = names.find(
    (name) => MEANINGS[name].test(`${code} ${message}`) && !(name === 'tooLong' && isOfOtherField(error)),
  );
  if ([400, 413, 422].includes(status)) return meaning ?? 'other';
  return [403, 451].includes(status) && meaning === 'filtered' ? meaning : undefined;
}

/** Whether the server cannot hold a reply to the request's `response_format`. llama.cpp may say so with a 500. */
export function refusesSchema({ status, param, message }: HttpError): boolean {
  const words = /response.?format|schema|grammar|guided|guidance|structured.output|json.(mode|object)/i;
  return [400, 422, 500, 501].includes(status) && words.test(`${param} ${message}`);
}
