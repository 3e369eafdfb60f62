// Puts a streamed chat completion together again, as the whole reply that the server would otherwise have sent.
import { z } from 'zod';
import { isRow, type Row } from '../rows/row.js';
import { textOf, type WireMessage } from './wire.js';

/** Servers repeat these in each chunk. Any other text comes in pieces. */
const WHOLE_FIELDS = ['role', 'id', 'type', 'name'];

const REFUSED_TYPES = /^(invalid_request_error|BadRequestError|exceed_context_size_error)$/;
const statusSchema = z.int().min(400).max(599).optional().catch(undefined);

function append(whole: Row, delta: Row): void {
  for (const [key, piece] of Object.entries(delta)) {
    if (piece === null || piece === undefined || key === '__proto__') continue;
    const before = Object.hasOwn(whole, key) ? whole[key] : undefined;
    if (WHOLE_FIELDS.includes(key)) whole[key] = piece || before;
    else if (typeof before === 'string' && typeof piece === 'string') whole[key] = before + piece;
    else if (Array.isArray(before) && Array.isArray(piece)) for (const item of piece) before.push(item);
    else if (isRow(before) && isRow(piece)) append(before, piece);
    else whole[key] = piece;
  }
}

/** The status that a failure would have had, had the stream not begun with a 200. */
function statusOf({ status, error }: Row): number {
  const { code, type, status_code: statusCode } = isRow(error) ? error : ({} as Row);
  const stated = [status, statusCode, code].map((each) => statusSchema.parse(each)).find(Boolean);
  return stated ?? (REFUSED_TYPES.test(String(type)) ? 400 : 502);
}

export class StreamedReply {
  private readonly head: Row = {};
  private readonly choice: Row = {};
  private readonly message: Row = {};
  private readonly calls: Row[] = [];
  private readonly openCalls = new Map<unknown, Row>();
  private failure?: Row;
  private isDone = false;

  /** Takes the data of one event, and gives the parts of it that are kept. Throws a `SyntaxError` if it is no JSON. */
  add(data: string): unknown[] {
    this.isDone ||= data.trim() === '[DONE]';
    if (this.isDone || data.trim() === '') return [];
    const chunk: unknown = JSON.parse(data);
    if (!isRow(chunk)) return [];
    const { choices, error, id, system_fingerprint: fingerprint, usage } = chunk;
    if (error) this.failure ??= { error: isRow(error) ? error : { message: String(error) }, status: statusOf(chunk) };
    this.head.id ||= id;
    this.head.system_fingerprint ||= fingerprint;
    this.head.usage = usage ?? this.head.usage;
    const choice: unknown = Array.isArray(choices) ? choices[0] : undefined;
    if (!isRow(choice)) return [];
    const { delta, logprobs } = choice;
    this.choice.finish_reason ||= choice.finish_reason;
    this.choice.error ||= choice.error;
    append(this.choice, { logprobs });
    if (isRow(delta)) this.addDelta(delta);
    return [...Object.values(isRow(delta) ? delta : {}), logprobs];
  }

  /** The body of the whole reply, or of its failure. Undefined if the stream broke off. */
  whole(): object | undefined {
    if (this.failure) return this.failure;
    if (!this.isDone && !this.choice.finish_reason) return undefined;
    const calls = this.calls.length > 0 ? this.calls : undefined;
    // A stream opens with empty content, where a whole reply that only calls or refuses has none.
    const content = this.message.content || null;
    return { ...this.head, choices: [{ ...this.choice, message: { ...this.message, content, tool_calls: calls } }] };
  }

  private addDelta({ tool_calls: calls, content, ...rest }: Row): void {
    const text = Array.isArray(content) ? textOf(content.filter(isRow) as WireMessage['content'], '') : content;
    append(this.message, { ...rest, content: text });
    for (const { index, ...call } of Array.isArray(calls) ? calls.filter(isRow) : []) {
      let open = this.openCalls.get(index);
      // Some servers number no call, or give all the same number, and then a new id opens the next call.
      if (!open || (call.id && open.id && call.id !== open.id)) {
        open = {};
        this.calls.push(open);
        this.openCalls.set(index, open);
      }
      append(open, call);
    }
  }
}
