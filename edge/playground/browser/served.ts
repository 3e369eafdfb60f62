// Reads what the API says in OpenAI's form. The Worker's own adapter is not used, since it would bring zod into the page.
import type { Conversation, ShownAttempt, TokenTurn } from '../../../shared/conversation.js';
import type { Message, Tool, ToolCall } from '../../../shared/message.js';
import type { ChatCompletion } from '../../../shared/openai/completion.js';
import type { Call } from './api.js';

interface WireCall {
  id: string;
  function?: Omit<ToolCall, 'id'>;
}

export interface WireMessage {
  role: string;
  content?: string | { type: string; text?: string }[] | null;
  tool_calls?: WireCall[] | null;
  tool_call_id?: string;
  refusal?: string | null;
}

export interface WireTurn {
  messages?: WireMessage[];
  tools?: Tool[] | null;
  tool_choice?: Conversation['toolChoice'];
  response_format?: Conversation['responseFormat'];
  tokens?: number[];
  gloss?: string;
}

const callsOf = (calls: WireMessage['tool_calls']): ToolCall[] | undefined =>
  calls?.length ? calls.map((call) => ({ id: call.id, name: '', arguments: '', ...call.function })) : undefined;

export function messageOf({ role, content: given, ...rest }: WireMessage): Message {
  const content = Array.isArray(given) ? given.map(({ type, text }) => text ?? `[${type}]`).join('\n') : (given ?? '');
  if (role === 'tool') return { role, content, toolCallId: rest.tool_call_id ?? '' };
  if (role !== 'assistant') return { role: role === 'user' ? role : 'system', content };
  return { role, content, toolCalls: callsOf(rest.tool_calls), refusal: rest.refusal || undefined };
}

export const wireReply = (content: string, calls: ToolCall[]): WireMessage => ({
  role: 'assistant',
  content,
  tool_calls: calls.map(({ id, ...called }) => ({ id, type: 'function', function: called })),
});

export type Prompt = Pick<Conversation, 'opening' | 'tools' | 'toolChoice' | 'responseFormat'>;

export const wordsOrTokens = ({ messages, tokens = [], gloss }: WireTurn): Message[] | TokenTurn =>
  messages?.map(messageOf) ?? { tokens, gloss };

export const promptOf = (turn: WireTurn): Prompt => ({
  opening: wordsOrTokens(turn),
  tools: turn.tools ?? undefined,
  toolChoice: turn.tool_choice,
  responseFormat: turn.response_format,
});

export interface Served extends Conversation {
  completion: ChatCompletion;
}

/** Sends a chat through the loop. The prompt and the feedback are those that the Worker says the model got. */
export async function served(
  call: Call,
  { verk, ...request }: { verk: object; [field: string]: unknown },
): Promise<Served> {
  const completion = await call<ChatCompletion>('/v1/chat/completions', { ...request, verk: { ...verk, echo: true } });
  const { attempts: made = [], sent = [], accepted, checked, reason } = completion.verk ?? {};
  const [prompt = {}, ...feedback] = sent as WireTurn[];
  const { refusal } = completion.choices[0].message as WireMessage;
  const attempts = made.map(({ content, ...attempt }, index): ShownAttempt => {
    const isLast = index === made.length - 1;
    return {
      response: content,
      message: {
        role: 'assistant',
        content,
        toolCalls: callsOf(attempt.tool_calls as WireCall[] | undefined),
        refusal: isLast && reason === 'refusal' ? (refusal ?? '') : undefined,
      },
      accepted: isLast ? (checked ? accepted : undefined) : false,
      feedback: feedback[index] ? wordsOrTokens(feedback[index]) : attempt.feedback,
      noCall: isLast && reason === 'no_call',
      finishReason: attempt.finish_reason,
    };
  });
  return { completion, ...promptOf(prompt), attempts, hasEnded: true };
}
