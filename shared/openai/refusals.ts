// What a server means by refusing a request. Servers say it in words of their own, under the same few statuses.
import type { HttpError } from '../http/request.js';

const MEANINGS = {
  /** OpenAI's reasoning models: the attempt has used up its tokens. */
  spentCap: /output limit was reached/i,
  /** The conversation, with the attempt's cap, does not fit the context. */
  tooLong:
    /context.(length|size|window|limit)|too (long|many tokens)|maximum (model |allowed )?length|maximum number of tokens/i,
  /** A filter has refused this one prompt. */
  filtered: /content.?(filter|policy|management)|moderation|flagged|guardrail|inappropriate content/i,
};

export type Refusal = keyof typeof MEANINGS | 'other';

/** Undefined if the error is no refusal of the request's content. */
export function refusalOf({ status, code, message }: HttpError): Refusal | undefined {
  const names = Object.keys(MEANINGS) as (keyof typeof MEANINGS)[];
  const meaning = names.find((name) => MEANINGS[name].test(`${code} ${message}`));
  if ([400, 413, 422].includes(status)) return meaning ?? 'other';
  return [403, 451].includes(status) && meaning === 'filtered' ? meaning : undefined;
}
