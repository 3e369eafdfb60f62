import { VerkError } from '../../../../shared/errors.js';
import { jsonShape } from '../../../../shared/http/json-shape.js';
import { stringifyWithDigits } from '../../../../shared/json-numbers.js';
import { LIMITS } from '../../../../shared/limits.js';
import type { Message, Tool, ToolCall } from '../../../../shared/message.js';
import type { Call, ToolForm } from '../../codecs/tool-forms/form.js';
import { isJson, isObject } from '../../codecs/tool-forms/json-call.js';
import type { ChatTemplate, TemplateArgs } from '../chat-template.js';
import { parseForTemplate, withDigits } from '../python-values.js';
import type { TextTokenizer } from '../tokenizer.js';

/** Stand for a question and for a reply's words in a rendered chat. */
const QUESTION = '\uFDD0question\uFDD0';
export const WORDS = '\uFDD0words\uFDD0';

export const NO_CALLS = "the model's chat template has no tool calls that verk can read";

const isSoundObject = (json: string): boolean =>
  /^\s*\{/.test(json) && isJson(json) && jsonShape(Buffer.from(json)).depth <= LIMITS.jsonDepth;

/** Each call in a turn of its own, followed by its result. */
function oneCallATurn(messages: readonly Message[]): Message[] {
  const rest = [...messages];
  const turns: Message[] = [];
  for (let message = rest.shift(); message; message = rest.shift()) {
    if (message.role !== 'assistant' || !message.toolCalls || message.toolCalls.length < 2) {
      turns.push(message);
      continue;
    }
    for (const [index, call] of message.toolCalls.entries()) {
      const at = rest.findIndex((next) => next.role !== 'tool' || next.toolCallId === call.id);
      const result = rest[at]?.role === 'tool' ? rest.splice(at, 1) : [];
      turns.push({ role: 'assistant', content: index === 0 ? message.content : '', toolCalls: [call] }, ...result);
    }
  }
  return turns;
}

/** A chat template, with the form in which it writes calls. */
export class ToolTemplate {
  constructor(
    private readonly template: ChatTemplate,
    private readonly tokenizer: TextTokenizer,
    readonly form: ToolForm,
    /** Llama 3's templates refuse a turn with several. */
    private readonly callsATurn: 'one' | 'any',
  ) {}

  render(messages: readonly Message[], tools: readonly Tool[] = [], more: TemplateArgs = {}): string {
    const turns = this.callsATurn === 'one' ? oneCallATurn(messages) : messages;
    const offered = tools.length > 0 && { tools: this.literal(parseForTemplate(stringifyWithDigits(tools))) };
    const shown = turns.map((message) => this.literal(this.shown(message)) as object);
    return withDigits(this.template.render(shown, { ...offered, ...more }));
  }

  /** All that follows a question when the reply to it ends the chat. */
  turn(content: string, calls: readonly Call[], tools?: readonly Tool[]): string {
    const toolCalls = calls.map((call, index) => ({ id: `call0000${index}`, ...call }));
    const chat: Message[] = [
      { role: 'user', content: QUESTION },
      { role: 'assistant', content, toolCalls },
    ];
    const rendered = this.render(chat, tools, { add_generation_prompt: false });
    return rendered.slice(rendered.lastIndexOf(QUESTION) + QUESTION.length);
  }

  /** What the template puts after a reply's `words` to make these calls. */
  write(calls: readonly Call[], tools: readonly Tool[] = [], words = ''): string {
    if (this.callsATurn === 'one' && calls.length > 1) {
      return calls
        .map((call, index) => this.write([call], tools, index === 0 ? words : ''))
        .join(this.form.separator ?? '\n');
    }
    const turn = this.turn(words && WORDS, calls, tools);
    const spans = this.form.spansIn(turn, tools);
    if (spans.length === 0) throw new VerkError('bad_chat', NO_CALLS);
    const written = turn.slice(spans[0].start, spans[spans.length - 1].end);
    const [, gap = '\n'] = turn.slice(0, spans[0].start).split(WORDS);
    return words ? gap + written : written;
  }

  /** As transformers wants a message, which is with each call's arguments parsed. */
  private shown(message: Message): object {
    const { role, content } = message;
    if (message.role === 'tool') return { role, tool_call_id: message.toolCallId, content };
    const calls = message.role === 'assistant' ? message.toolCalls?.map((call) => this.shownCall(call)) : undefined;
    return calls?.length ? { role, content, tool_calls: calls } : { role, content };
  }

  /** A caller's history may hold a call that was broken. It is shown as it was written. */
  private shownCall({ id, name, arguments: written }: ToolCall): object {
    const json = written.trim() || '{}';
    const asText = this.form.needsObject ? { arguments: written } : written;
    const parsed = isSoundObject(json) ? parseForTemplate(json) : asText;
    return { id, type: 'function', function: { name, arguments: parsed } };
  }

  /** Spells out the control tokens in every string and key. */
  private literal(value: unknown): unknown {
    if (typeof value === 'string') return this.tokenizer.literal(value);
    if (Array.isArray(value)) return value.map((item) => this.literal(item));
    if (!isObject(value)) return value;
    const entries = Object.entries(value).map(([key, item]) => [this.tokenizer.literal(key), this.literal(item)]);
    return Object.fromEntries(entries);
  }
}
