// A whole response as the events that would have built it. Clients' helpers replay them, so each part opens empty.
import type { StreamEvent } from '../adapter.js';
import { openAiError } from '../respond.js';
import type { ModelResponse, OutputItem, OutputPart } from './response.js';

type Events = Generator<StreamEvent>;

function* partEvents(part: OutputPart, at: object): Events {
  if (part.type === 'refusal') {
    yield { type: 'response.content_part.added', ...at, part: { ...part, refusal: '' } };
    yield { type: 'response.refusal.delta', ...at, delta: part.refusal };
    yield { type: 'response.refusal.done', ...at, refusal: part.refusal };
  } else {
    const { text, logprobs } = part;
    yield { type: 'response.content_part.added', ...at, part: { ...part, text: '', logprobs: [] } };
    yield { type: 'response.output_text.delta', ...at, delta: text, logprobs };
    yield { type: 'response.output_text.done', ...at, text, logprobs };
  }
  yield { type: 'response.content_part.done', ...at, part };
}

function* itemEvents(item: OutputItem, output_index: number): Events {
  const at = { item_id: item.id, output_index };
  const added = (empty: object): StreamEvent => ({
    type: 'response.output_item.added',
    output_index,
    item: { ...item, status: 'in_progress', ...empty },
  });
  if (item.type === 'message') {
    yield added({ content: [] });
    for (const [content_index, part] of item.content.entries()) yield* partEvents(part, { ...at, content_index });
  } else if (item.type === 'function_call') {
    yield added({ arguments: '' });
    yield { type: 'response.function_call_arguments.delta', ...at, delta: item.arguments };
    yield { type: 'response.function_call_arguments.done', ...at, name: item.name, arguments: item.arguments };
  } else {
    yield added({ summary: [] });
    for (const [summary_index, part] of item.summary.entries()) {
      yield { type: 'response.reasoning_summary_part.added', ...at, summary_index, part: { ...part, text: '' } };
      yield { type: 'response.reasoning_summary_text.delta', ...at, summary_index, delta: part.text };
      yield { type: 'response.reasoning_summary_text.done', ...at, summary_index, text: part.text };
      yield { type: 'response.reasoning_summary_part.done', ...at, summary_index, part };
    }
  }
  yield { type: 'response.output_item.done', output_index, item };
}

function* numbered(events: StreamEvent[]): Events {
  for (const [sequence_number, event] of events.entries()) yield { ...event, sequence_number };
}

export function responseEvents(response: ModelResponse): Events {
  const opened = { ...response, status: 'in_progress', incomplete_details: null, output: [], usage: null };
  return numbered([
    { type: 'response.created', response: opened },
    { type: 'response.in_progress', response: opened },
    ...response.output.flatMap((item, index) => [...itemEvents(item, index)]),
    { type: `response.${response.status}`, response },
  ]);
}

export function failureEvents(opened: object, thrown: unknown): Events {
  const { error } = openAiError(thrown);
  const { code, message, param } = error;
  return numbered([
    { type: 'response.created', response: opened },
    // The specification has these fields at the top, and OpenAI's packages raise only for those under `error`.
    { type: 'error', code, message, param, error },
    { type: 'response.failed', response: { ...opened, status: 'failed', error: { code, message } } },
  ]);
}
