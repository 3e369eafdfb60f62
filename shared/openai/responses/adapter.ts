import { type KeepsDigits, readJsonBody } from '../../http/read-body.js';
import { type Adapter, chatRequestOf, exactJsonResponse, namedEvents } from '../adapter.js';
import { WORKING } from '../respond.js';
import { chatKeepsDigits } from '../wire.js';
import { failureEvents, responseEvents } from './events.js';
import { CALLERS_NAMES, convertRequest, responsesRequestSchema } from './request.js';
import { openedResponse, responseOf } from './response.js';

/** A chat's rule, which knows the body by its `messages`. */
const keepsDigits: KeepsDigits = (holder, key) =>
  typeof holder.model === 'string'
    ? key === 'text' || chatKeepsDigits({ messages: [], model: holder.model, env: holder.env }, key)
    : chatKeepsDigits(holder, key);

/** OpenAI's Responses API. */
export const responsesAdapter: Adapter = async (raw) => {
  const body = await readJsonBody(raw, responsesRequestSchema, { keepsDigits });
  return {
    ...chatRequestOf(convertRequest(body), CALLERS_NAMES),
    whole: (completion) => exactJsonResponse(responseOf(completion, body)),
    stream: {
      contentType: 'text/event-stream',
      heartbeat: WORKING,
      chunks: (completion) => namedEvents(responseEvents(responseOf(completion, body))),
      failure: (error) => namedEvents(failureEvents(openedResponse(body), error)),
    },
  };
};
