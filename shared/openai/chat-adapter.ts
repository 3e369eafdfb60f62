import { readJsonBody } from '../http/read-body.js';
import { jsonResponse } from '../http/write-json.js';
import type { Adapter } from './adapter.js';
import { eventStream } from './respond.js';
import { chatKeepsDigits, chatRequestSchema } from './wire.js';

/** OpenAI's chat completions, which need no converting. */
export const chatAdapter: Adapter = async (raw) => {
  const request = await readJsonBody(raw, chatRequestSchema, { keepsDigits: chatKeepsDigits });
  return { request, whole: jsonResponse, stream: eventStream(request), nameOf: (path) => path };
};
