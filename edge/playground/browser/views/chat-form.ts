// What is typed in the Chat view: the check, the next message, and the results of the model's calls.
import type { ToolCall } from '../../../../shared/message.js';
import { ApiError } from '../api.js';
import { byId, h, textIn } from '../dom.js';
import { parsedJson } from '../play/fields.js';
import type { WireMessage } from '../served.js';

const WEATHER = {
  name: 'get_weather',
  description: "Gives a city's weather.",
  parameters: {
    type: 'object',
    required: ['city', 'unit'],
    properties: { city: { type: 'string' }, unit: { enum: ['celsius', 'fahrenheit'] } },
  },
};

/** For each kind of check: what the form starts with, and the fields of a request that carry it. */
const KINDS: Record<string, { check: object; message: string; fields(given: unknown): object }> = {
  schema: {
    check: { type: 'object', required: ['city', 'population'], properties: { population: { type: 'integer' } } },
    message: 'Name a city and its population, as JSON.',
    fields: (schema) => ({ response_format: { type: 'json_schema', json_schema: { name: 'reply', schema } } }),
  },
  tools: {
    check: [{ type: 'function', function: WEATHER }],
    message: 'How warm is it in Oslo?',
    fields(tools) {
      if (Array.isArray(tools)) return { tools };
      throw new ApiError({ code: 'invalid_field', message: "tools are a JSON list, as in OpenAI's chat API" });
    },
  },
  problem: {
    check: { env: 'math', answer: '391' },
    message: 'What is 17 times 23? Put the answer in \\boxed{}.',
    fields: (problem) => ({ problem }),
  },
};

/** A field gets the example of the kind that is chosen, unless the person has typed in it. */
export function suggestExamples(): void {
  const shown = new Map<string, string>();
  const suggest = (): void => {
    const { check, message } = KINDS[textIn('chat-kind')];
    for (const [id, text] of Object.entries({ 'chat-check': JSON.stringify(check), 'chat-message': message })) {
      if (textIn(id) !== (shown.get(id) ?? '')) continue;
      byId(id).value = text;
      shown.set(id, text);
    }
  };
  byId('chat-kind').addEventListener('input', suggest);
  suggest();
}

export function checkFields(): { problem?: unknown } {
  const text = textIn('chat-check').trim();
  return text ? KINDS[textIn('chat-kind')].fields(parsedJson(text, 'The check')) : {};
}

/** verk runs no tool, so the person says what each call returned. A message may then be left out. */
export function askForResults(calls: ToolCall[] = []): void {
  const fields = calls.map(({ id, name }) =>
    h(
      'label',
      {},
      `What ${name} returns. verk runs no tool.`,
      h('textarea', { rows: 2, required: '', 'data-call': id }),
    ),
  );
  byId('chat-results').replaceChildren(...fields);
  byId('chat-message').required = calls.length === 0;
}

export function typedMessages(): WireMessage[] {
  const results = [...byId('chat-results').querySelectorAll('textarea')];
  const content = textIn('chat-message');
  return [
    ...results.map(({ dataset, value }) => ({ role: 'tool', tool_call_id: dataset.call, content: value })),
    ...(content ? [{ role: 'user', content }] : []),
  ];
}
