import { type KeepsDigits, readJsonBody } from '../http/read-body.js';
import { type Adapter, chatRequestOf, exactJsonResponse, namedEvents } from '../openai/adapter.js';
import { chatKeepsDigits } from '../openai/wire.js';
import { anthropicError } from './errors.js';
import { messageEvents, messageOf } from './reply.js';
import { callersNames, convertRequest, messagesRequestSchema } from './request.js';

/** An earlier call's input is JSON here, where a chat has it as text. */
const keepsDigits: KeepsDigits = (holder, key) =>
  chatKeepsDigits(holder, key) ||
  (holder.type === 'tool_use' && key === 'input') ||
  ('messages' in holder && ['output_config', 'output_format'].includes(key));

/** Anthropic's Messages API. */
export const messagesAdapter: Adapter = async (raw) => {
  const body = await readJsonBody(raw, messagesRequestSchema, { keepsDigits });
  return {
    ...chatRequestOf(convertRequest(body), callersNames(body)),
    whole: (completion) => exactJsonResponse(messageOf(completion, body)),
    stream: {
      contentType: 'text/event-stream',
      heartbeat: 'event: ping\ndata: {"type":"ping"}\n\n',
      chunks: (completion) => namedEvents(messageEvents(messageOf(completion, body))),
      failure: (error) => namedEvents([anthropicError(error).body]),
    },
  };
};
