import { unpacked } from './columns.js';
import { badRow, isRow, type Row } from './row.js';

/** The chat messages that a cell holds, if that is what it holds. */
export function messagesIn(value: unknown): Row[] | undefined {
  const parsed = unpacked(value);
  const list: unknown[] = Array.isArray(parsed) ? parsed : [parsed];
  const isMessage = (item: unknown): item is Row => isRow(item) && typeof item.role === 'string' && 'content' in item;
  return list.length > 0 && list.every(isMessage) ? list : undefined;
}

export function contentOf({ content }: Row, column: string): string {
  const parts: unknown[] = Array.isArray(content) ? content : [content];
  const texts = parts.map((part) => (isRow(part) ? part.text : part));
  if (texts.every((text) => typeof text === 'string')) return texts.join('');
  throw badRow(`${column}: a message holds something other than text`);
}
