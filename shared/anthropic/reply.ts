// A chat completion as a message of Anthropic's API, whole and as events.
import { z } from 'zod';
import { jsonShape } from '../http/json-shape.js';
import { parseWithBigInts, stringifyWithDigits } from '../json-numbers.js';
import { LIMITS } from '../limits.js';
import type { StreamEvent } from '../openai/adapter.js';
import { type ChatCompletion, chatCompletionSchema } from '../openai/completion.js';
import { newId, type Turn, turnOf } from '../openai/turn.js';
import { isRow, type Row } from '../rows/row.js';
import type { MessagesRequest } from './request.js';

const blockSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('thinking'), thinking: z.string(), signature: z.string() }),
  z.object({ type: z.literal('text'), text: z.string() }),
  z.object({ type: z.literal('tool_use'), id: z.string(), name: z.string(), input: z.record(z.string(), z.unknown()) }),
]);
type Block = z.infer<typeof blockSchema>;

export const messageReplySchema = z.object({
  id: z.string(),
  type: z.literal('message'),
  role: z.literal('assistant'),
  model: z.string(),
  content: z.array(blockSchema),
  stop_reason: z.enum(['end_turn', 'max_tokens', 'tool_use', 'refusal']),
  stop_sequence: z.null(),
  usage: z.looseObject({ input_tokens: z.int(), output_tokens: z.int() }).describe('Summed over all attempts.'),
  verk: chatCompletionSchema.shape.verk,
});
type MessageReply = z.infer<typeof messageReplySchema>;

function objectIn(json: string): Row | undefined {
  const { depth, nodes } = jsonShape(new TextEncoder().encode(json));
  if (depth > LIMITS.jsonDepth || nodes > LIMITS.jsonNodes) return undefined;
  try {
    const value = parseWithBigInts(json.trim() || '{}');
    return isRow(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

function blocksOf({ reasoning, content, refusal = '', calls }: Turn, { thinking }: MessagesRequest): Block[] {
  const blocks: Block[] = [];
  // A caller who has not asked for thinking takes the first block for the text.
  if (reasoning && thinking && thinking.type !== 'disabled') {
    const shown = thinking.display === 'omitted' ? '' : reasoning.text;
    blocks.push({ type: 'thinking', thinking: shown, signature: reasoning.signature });
  }
  if (content || refusal) blocks.push({ type: 'text', text: content + refusal });
  for (const { id, name, arguments: text } of calls) {
    // An input has to be an object. An empty one would hide what the model wrote, and might be run.
    blocks.push({ type: 'tool_use', id, name, input: objectIn(text) ?? { INVALID_JSON: text } });
  }
  return blocks;
}

function stopReason({ cutBy, refusal, calls }: Turn): MessageReply['stop_reason'] {
  if (cutBy) return cutBy === 'length' ? 'max_tokens' : 'refusal';
  if (calls.length > 0) return 'tool_use';
  return refusal === undefined ? 'end_turn' : 'refusal';
}

export function messageOf(completion: ChatCompletion, body: MessagesRequest): MessageReply {
  const turn = turnOf(completion);
  const { tokens } = turn;
  return {
    id: newId('msg'),
    type: 'message',
    role: 'assistant',
    model: body.model,
    content: blocksOf(turn, body),
    stop_reason: stopReason(turn),
    stop_sequence: null,
    usage: {
      // Anthropic counts cached tokens apart from the rest of the input.
      input_tokens: Math.max(tokens.prompt - tokens.cached, 0),
      cache_read_input_tokens: tokens.cached,
      cache_creation_input_tokens: 0,
      output_tokens: tokens.completion,
    },
    verk: completion.verk,
  };
}

/** A block as it opens, and the deltas that fill it. */
function piecesOf(block: Block): [Block, ...object[]] {
  if (block.type === 'text')
    return [
      { ...block, text: '' },
      { type: 'text_delta', text: block.text },
    ];
  if (block.type === 'tool_use') {
    return [
      { ...block, input: {} },
      { type: 'input_json_delta', partial_json: stringifyWithDigits(block.input) },
    ];
  }
  return [
    { ...block, thinking: '', signature: '' },
    { type: 'thinking_delta', thinking: block.thinking },
    { type: 'signature_delta', signature: block.signature },
  ];
}

export function* messageEvents(message: MessageReply): Generator<StreamEvent> {
  const { content, stop_reason, stop_sequence, usage, verk } = message;
  // The SDKs' helpers keep the unknown fields of this event alone, so `verk` is here as well as at the end.
  yield {
    type: 'message_start',
    message: { ...message, content: [], stop_reason: null, usage: { ...usage, output_tokens: 0 } },
  };
  for (const [index, block] of content.entries()) {
    const [content_block, ...deltas] = piecesOf(block);
    yield { type: 'content_block_start', index, content_block };
    for (const delta of deltas) yield { type: 'content_block_delta', index, delta };
    yield { type: 'content_block_stop', index };
  }
  yield { type: 'message_delta', delta: { stop_reason, stop_sequence }, usage, verk };
  yield { type: 'message_stop' };
}
