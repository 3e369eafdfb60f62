// The items of a Responses request, as chat messages.
import { z } from 'zod';
import { takesOnly, textOrList } from '../adapter.js';
import { type Part, Transcript } from '../transcript.js';
import { refusedField } from '../wire.js';
import { itemIn } from './item-ids.js';

const optional = z.string().nullish();

const partSchema = z.discriminatedUnion(
  'type',
  [
    z.object({ type: z.enum(['input_text', 'output_text', 'text']), text: z.string() }),
    z.object({ type: z.literal('refusal'), refusal: z.string() }),
    z.object({ type: z.literal('input_image'), image_url: optional, file_id: optional, detail: optional }),
    z.object({
      type: z.literal('input_file'),
      ...{ file_data: optional, filename: optional, file_id: optional, file_url: optional },
    }),
    z.object({ type: z.literal('input_audio'), input_audio: z.object({ data: z.string(), format: z.string() }) }),
  ],
  takesOnly('text, images, audio and files'),
);
type InputPart = z.infer<typeof partSchema>;
const contentSchema = textOrList(partSchema, (text) => ({ type: 'input_text', text }));

const itemSchema = z.discriminatedUnion(
  'type',
  [
    z.object({
      type: z.literal('message'),
      role: z.enum(['system', 'developer', 'user', 'assistant']),
      content: contentSchema,
    }),
    z.object({ type: z.literal('function_call'), call_id: z.string(), name: z.string(), arguments: z.string() }),
    z.object({ type: z.literal('function_call_output'), call_id: z.string(), output: contentSchema }),
    z.object({
      type: z.literal('reasoning'),
      summary: z.array(z.object({ text: z.string() })).nullish(),
      encrypted_content: optional,
    }),
    z.object({ type: z.literal('item_reference') }),
  ],
  takesOnly('messages, reasoning, and calls of functions with their outputs'),
);
type Item = z.infer<typeof itemSchema>;

/** A message and a reference may each leave out their type. */
function resolved(item: Record<string, unknown>): unknown {
  const type = item.type ?? ('id' in item && !('role' in item) ? 'item_reference' : 'message');
  return (type === 'item_reference' && itemIn(item.id)) || { ...item, type };
}

export const inputSchema = textOrList(z.looseObject({}).transform(resolved).pipe(itemSchema), (content) => ({
  role: 'user',
  content,
}));

function chatPart(part: InputPart, path: string): Part {
  if ('text' in part) return { type: 'text', text: part.text };
  if (part.type === 'refusal') return { type: 'text', text: part.refusal };
  if (part.type === 'input_audio') return part;
  if (part.file_id) throw refusedField(`${path}.file_id`, 'verk stores no files; send the data itself');
  if (part.type === 'input_image') {
    if (!part.image_url) throw refusedField(`${path}.image_url`, 'is required');
    return { type: 'image_url', image_url: { url: part.image_url, detail: part.detail ?? undefined } };
  }
  if (part.file_url) throw refusedField(`${path}.file_url`, 'verk fetches no files; send file_data');
  if (!part.file_data) throw refusedField(`${path}.file_data`, 'is required');
  return { type: 'file', file: { filename: part.filename ?? undefined, file_data: part.file_data } };
}

const chatParts = (parts: InputPart[], path: string): Part[] => parts.map((part, i) => chatPart(part, `${path}[${i}]`));

function addItem(transcript: Transcript, item: Item, path: string): void {
  switch (item.type) {
    case 'item_reference':
      throw refusedField(`${path}.id`, 'is no id that verk gave, and verk stores nothing; send the item itself');
    case 'reasoning':
      return transcript.addReasoning(
        path,
        (item.summary ?? []).map(({ text }) => text).join(''),
        item.encrypted_content,
      );
    case 'function_call':
      return transcript.addCall(path, { id: item.call_id, name: item.name, arguments: item.arguments });
    case 'function_call_output':
      return transcript.add(
        path,
        { role: 'tool', tool_call_id: item.call_id },
        chatParts(item.output, `${path}.output`),
      );
    case 'message': {
      const parts = chatParts(item.content, `${path}.content`);
      if (item.role !== 'assistant') return transcript.add(path, { role: item.role }, parts);
      const other = parts.findIndex(({ type }) => type !== 'text');
      if (other >= 0) throw refusedField(`${path}.content[${other}]`, "an assistant's message holds text alone");
      return transcript.addText(path, parts.map(({ text }) => text).join(''));
    }
  }
}

export function transcriptOf(instructions: string | null | undefined, items: Item[]): Transcript {
  const transcript = new Transcript();
  if (instructions) transcript.add('instructions', { role: 'system' }, [{ type: 'text', text: instructions }]);
  items.forEach((item, i) => addItem(transcript, item, `input[${i}]`));
  return transcript;
}
