import type { ToolCall } from '../message.js';
import { REASONING_FIELDS, signatureOf } from './turn.js';
import type { WireMessage } from './wire.js';

export type Part = { type: string } & Record<string, unknown>;

/** Builds chat messages from another API's items or blocks, and remembers where each message came from. */
export class Transcript {
  readonly messages: WireMessage[] = [];
  /** The caller's path of each message. */
  readonly origins: string[] = [];

  /** A lone text part is sent as text, which every server takes. */
  add(origin: string, message: WireMessage, parts: Part[]): void {
    const isText = parts.length <= 1 && parts.every(({ type }) => type === 'text');
    this.messages.push({ ...message, content: isText ? String(parts[0]?.text ?? '') : parts });
    this.origins.push(origin);
  }

  addText(origin: string, text: string): void {
    const turn = this.assistantTurn(origin);
    turn.content = turn.content && text ? `${turn.content}\n${text}` : turn.content || text;
  }

  addCall(origin: string, { id, ...called }: ToolCall): void {
    const turn = this.assistantTurn(origin);
    turn.content ||= null;
    turn.tool_calls ??= [];
    (turn.tool_calls as object[]).push({ id, type: 'function', function: called });
  }

  /** Reasoning that another provider has signed is for its model alone, and is left out. */
  addReasoning(origin: string, text: string, signature: string | null | undefined): void {
    const field = REASONING_FIELDS.find((name) => signatureOf(name) === signature);
    if (!field || !text) return;
    const turn = this.assistantTurn(origin);
    turn[field] = `${turn[field] ?? ''}${text}`;
  }

  /** A chat has one message for all that the assistant says and calls in a turn. */
  private assistantTurn(origin: string): WireMessage {
    if (this.messages.at(-1)?.role !== 'assistant') this.add(origin, { role: 'assistant' }, []);
    return this.messages[this.messages.length - 1];
  }
}
