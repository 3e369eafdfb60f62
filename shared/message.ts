// The one type of a message inside verk. Each wire format has an adapter that converts to it and from it.

export interface ToolCall {
  id: string;
  name: string;
  /** As the model wrote them, which may be broken JSON. */
  arguments: string;
}

/** A tool as a chat request lists it. Chat templates print it key by key, so it is never reshaped. */
export interface Tool {
  type: string;
  /** Absent for a tool that is no function, which verk passes on unchecked. */
  function?: { name: string; description?: string | null; parameters?: Record<string, unknown> | null };
}

export interface AssistantMessage {
  role: 'assistant';
  content: string;
  toolCalls?: ToolCall[];
  /** Present if the model or its server's filter declined to answer, with any words that it gave. */
  refusal?: string;
}

export type Message = (
  | { role: 'system' | 'user'; content: string }
  | AssistantMessage
  | { role: 'tool'; toolCallId: string; content: string }
) & {
  /** The message as it came, if it has parts that verk does not read, such as images. Only its adapter looks inside. */
  original?: Record<string, unknown>;
};

/** All that these messages say, as one text. What several say alike comes once. */
export const wordsOf = (messages: readonly Message[] | undefined): string | undefined =>
  messages && [...new Set(messages.map(({ content }) => content))].join('\n');

/** A message for a person to read, with a line for each call. */
export function spokenForm(message: { content: string; toolCalls?: ToolCall[] }): string {
  const calls = message.toolCalls?.map((call) => `${call.name}(${call.arguments})`) ?? [];
  return [message.content, ...calls].filter(Boolean).join('\n');
}

/** What a reply is, if it is no answer in words. */
export function nonAnswerIn(reply: AssistantMessage | undefined): 'tool_call' | 'refusal' | undefined {
  if (reply?.toolCalls) return 'tool_call';
  return reply?.refusal === undefined ? undefined : 'refusal';
}
