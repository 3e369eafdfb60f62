import type { ChatCompletion, LoopOutcome, Model } from '../../../../shared/openai/completion.js';
import type { ChatMessage } from '../../../../shared/schemas/generate.js';
import { send } from '../api.js';
import { byId, card, type Child, h, numberIn, textIn } from '../dom.js';
import { renderConversation } from '../render/conversation.js';
import { Panel } from '../panel.js';
import { parsedJson } from '../play/fields.js';

const OUTCOMES: Record<LoopOutcome['reason'], string> = {
  accepted: 'Accepted',
  out_of_attempts: 'Not accepted: no attempt passed the check',
  no_room: "Not accepted: a retry did not fit the model's context",
  tool_call: 'Unchecked: the model called a tool',
  refusal: 'Unchecked: the model refused',
  no_check: 'Unchecked: there is no task, problem or schema to check it',
};

function checkFields(): { problem?: unknown; response_format?: object } {
  const text = textIn('chat-check').trim();
  if (!text) return {};
  const given = parsedJson(text, 'The check');
  if (textIn('chat-kind') === 'problem') return { problem: given };
  return { response_format: { type: 'json_schema', json_schema: { name: 'reply', schema: given } } };
}

function renderExchange(question: string, { verk, usage }: ChatCompletion): HTMLElement {
  const attempts = (verk?.attempts ?? []).map(({ content, feedback, finish_reason: finishReason }) => ({
    response: content,
    feedback,
    finishReason,
  }));
  const outcome = h('strong', { class: verk?.accepted ? 'correct' : 'wrong' }, OUTCOMES[verk?.reason ?? 'no_check']);
  const tokens = h('span', { class: 'muted' }, ` ${usage.total_tokens} tokens in all`);
  return card(
    renderConversation({ opening: [{ role: 'user', content: question }], attempts }),
    h('p', {}, outcome, tokens),
  );
}

export function chatView(): () => Promise<void> {
  let messages: ChatMessage[] = [];
  let shown: Child[] = [];
  const panel = new Panel('chat-result', async (call) => {
    const asked: ChatMessage[] = [...messages, { role: 'user', content: textIn('chat-message') }];
    const { problem, response_format } = checkFields();
    const verk = { problem, maxAttempts: numberIn('chat-attempts') || undefined };
    const body = { model: textIn('chat-model'), messages: asked, response_format, verk };
    const reply = await call<ChatCompletion>('/v1/chat/completions', body);
    messages = [...asked, { role: 'assistant', content: reply.choices[0].message.content ?? '' }];
    shown = [...shown, renderExchange(asked[asked.length - 1].content, reply)];
    byId('chat-message').value = '';
    return shown;
  });
  byId('chat-form').addEventListener('submit', () => panel.run('Waiting for the model…'));
  byId('chat-new').addEventListener('click', () => {
    [messages, shown] = [[], []];
    panel.clear();
  });
  // The names are only suggestions, so a failure to list them is left for Send to report.
  return async () => {
    const listing = send<{ data: Model[] }>({ path: '/v1/models' }, new AbortController().signal);
    const { data } = await listing.catch(() => ({ data: [] }));
    byId('chat-models').replaceChildren(...data.map(({ id }) => h('option', { value: id })));
    byId('chat-model').value ||= data.find(({ owned_by }) => owned_by === 'upstream')?.id ?? '';
  };
}
