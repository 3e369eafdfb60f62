// The messages of Anthropic's API, as chat messages.
import { z } from 'zod';
import { stringifyWithDigits } from '../json-numbers.js';
import { takesOnly, textOrList } from '../openai/adapter.js';
import { type Part, Transcript } from '../openai/transcript.js';
import { refusedField } from '../openai/wire.js';

const asText = (text: string): Part => ({ type: 'text', text });

const textSchema = z.object({ type: z.literal('text'), text: z.string() });
const dataSchema = z.object({ type: z.literal('base64'), media_type: z.string(), data: z.string() });
const imageSchema = z.object({
  type: z.literal('image'),
  source: z.discriminatedUnion(
    'type',
    [dataSchema, z.object({ type: z.literal('url'), url: z.string() })],
    takesOnly('"base64" or "url", and stores no files'),
  ),
});
const documentSchema = z.object({
  type: z.literal('document'),
  source: z.discriminatedUnion(
    'type',
    [dataSchema, z.object({ type: z.literal('text'), data: z.string() })],
    takesOnly('"base64" or "text", and neither fetches nor stores files'),
  ),
  title: z.string().nullish(),
  context: z.string().nullish(),
  citations: z.object({ enabled: z.literal(false, 'a chat gives no citations').optional() }).nullish(),
});

const MEDIA = [textSchema, imageSchema, documentSchema] as const;
type Media = z.infer<(typeof MEDIA)[number]>;

const resultSchema = z.object({
  type: z.literal('tool_result'),
  tool_use_id: z.string(),
  content: textOrList(z.discriminatedUnion('type', MEDIA, takesOnly('text, images and documents')), asText).nullish(),
  is_error: z.boolean().nullish(),
});

const userBlockSchema = z.discriminatedUnion(
  'type',
  [...MEDIA, resultSchema],
  takesOnly("text, images, documents and tool results in a user's message"),
);
const assistantBlockSchema = z.discriminatedUnion(
  'type',
  [
    textSchema,
    z.object({
      type: z.literal('tool_use'),
      id: z.string(),
      name: z.string(),
      input: z.record(z.string(), z.unknown()),
    }),
    z.object({ type: z.literal('thinking'), thinking: z.string(), signature: z.string().nullish() }),
    z.object({ type: z.literal('redacted_thinking') }),
  ],
  takesOnly("text, thinking and tool_use in an assistant's message, and runs no tool itself"),
);

export const systemSchema = textOrList(z.discriminatedUnion('type', [textSchema], takesOnly('text here')), asText);

export const messageSchema = z.discriminatedUnion('role', [
  z.object({ role: z.literal('system'), content: systemSchema }),
  z.object({ role: z.literal('user'), content: textOrList(userBlockSchema, asText) }),
  z.object({ role: z.literal('assistant'), content: textOrList(assistantBlockSchema, asText) }),
]);

const dataUrl = ({ media_type: type, data }: z.infer<typeof dataSchema>): string => `data:${type};base64,${data}`;

function chatParts(block: Media): Part[] {
  if (block.type === 'text') return [block];
  if (block.type === 'image') {
    const { source } = block;
    return [{ type: 'image_url', image_url: { url: source.type === 'url' ? source.url : dataUrl(source) } }];
  }
  const { source, title, context } = block;
  const heading = [title, context].flatMap((text) => (text ? [asText(text)] : []));
  if (source.type === 'text') return [...heading, asText(source.data)];
  return [...heading, { type: 'file', file: { filename: 'document.pdf', file_data: dataUrl(source) } }];
}

/** A chat has no flag for a tool's failure, so the text says it. */
function resultParts({ content, is_error: isError }: z.infer<typeof resultSchema>): Part[] {
  const parts = (content ?? []).flatMap(chatParts);
  if (!isError) return parts;
  if (parts[0]?.type !== 'text') return [asText('Error'), ...parts];
  return /^error\b/i.test(String(parts[0].text)) ? parts : parts.with(0, asText(`Error: ${parts[0].text}`));
}

/** In a chat, the results of tools follow their calls at once, and the user's words come after them. */
function addUser(transcript: Transcript, blocks: z.infer<typeof userBlockSchema>[], path: string): void {
  for (const [i, block] of blocks.entries()) {
    if (block.type !== 'tool_result') continue;
    transcript.add(`${path}.content[${i}]`, { role: 'tool', tool_call_id: block.tool_use_id }, resultParts(block));
  }
  const parts = blocks.flatMap((block) => (block.type === 'tool_result' ? [] : chatParts(block)));
  if (parts.length > 0 || blocks.length === 0) transcript.add(path, { role: 'user' }, parts);
}

function addAssistant(transcript: Transcript, blocks: z.infer<typeof assistantBlockSchema>[], path: string): void {
  transcript.addText(path, blocks.map((block) => (block.type === 'text' ? block.text : '')).join(''));
  for (const block of blocks) {
    if (block.type === 'thinking') transcript.addReasoning(path, block.thinking, block.signature);
    if (block.type !== 'tool_use') continue;
    transcript.addCall(path, { id: block.id, name: block.name, arguments: stringifyWithDigits(block.input) });
  }
}

export function transcriptOf(system: Part[], messages: z.infer<typeof messageSchema>[]): Transcript {
  if (messages.at(-1)?.role === 'assistant') {
    const why = 'verk checks whole replies, and cannot go on from a prefilled one; end with a user message';
    throw refusedField(`messages[${messages.length - 1}]`, why);
  }
  const transcript = new Transcript();
  if (system.some(({ text }) => text)) transcript.add('system', { role: 'system' }, system);
  for (const [i, { role, content }] of messages.entries()) {
    if (role === 'system') transcript.add(`messages[${i}]`, { role }, content);
    else if (role === 'user') addUser(transcript, content, `messages[${i}]`);
    else addAssistant(transcript, content, `messages[${i}]`);
  }
  return transcript;
}
