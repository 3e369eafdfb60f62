import type { Message } from '../../../../shared/message.js';
import type { LoopOutcome, Model } from '../../../../shared/openai/completion.js';
import type { ServingReply } from '../../../../shared/schemas/environments.js';
import { type Call, send } from '../api.js';
import { byId, card, type Child, h, numberIn, textIn } from '../dom.js';
import { Panel } from '../panel.js';
import { renderConversation } from '../render/conversation.js';
import { messageOf, served, type Served, type WireMessage } from '../served.js';
import { askForResults, checkFields, suggestExamples, typedMessages } from './chat-form.js';

const OUTCOMES: Record<LoopOutcome['reason'], string> = {
  accepted: 'Accepted',
  out_of_attempts: 'Not accepted: no attempt passed the check',
  no_room: "Not accepted: a retry did not fit the model's context",
  no_call: 'Not accepted: the model answered in words after its call was refused',
  tool_call: 'Unchecked: the model called a tool',
  refusal: 'Unchecked: the model refused',
  no_check: 'Unchecked: there is no task, problem or schema to check it',
};

const startsWith = (all: Message[], start: Message[]): boolean =>
  JSON.stringify(all.slice(0, start.length)) === JSON.stringify(start);

/** `earlier` is the chat that is shown above, which is not shown again, and `typed` is what was added to it. */
function renderExchange({ completion, ...exchange }: Served, earlier: Message[], typed: Message[]): HTMLElement {
  const { verk, usage } = completion;
  const got = Array.isArray(exchange.opening) ? exchange.opening : [];
  const goesOn = got.length > 0 && startsWith(got, earlier);
  const isAsTyped = got.length === earlier.length + typed.length && startsWith(got, [...earlier, ...typed]);
  const words = verk?.accepted ? OUTCOMES.accepted : OUTCOMES[verk?.reason ?? 'no_check'];
  const outcome = h('strong', verk?.checked ? { class: verk.accepted ? 'correct' : 'wrong' } : {}, words);
  const preface = [
    h('p', { class: 'note' }, 'You wrote'),
    h('pre', {}, typed.map(({ content }) => content).join('\n')),
    h('p', { class: 'note' }, `The model got this in its place${goesOn ? '' : ', and nothing else of the chat'}:`),
  ];
  return card(
    ...(isAsTyped ? [] : preface),
    renderConversation(goesOn ? { ...exchange, earlier, opening: got.slice(earlier.length) } : exchange),
    h('p', {}, outcome, h('span', { class: 'muted' }, ` · ${usage.total_tokens} tokens in all`)),
    exchange.attempts.length > 1 ? h('p', { class: 'note' }, 'The chat goes on from the last attempt alone.') : '',
  );
}

export function chatView(): () => Promise<void> {
  let messages: WireMessage[] = [];
  let shown: Child[] = [];
  let history: ServingReply['history'];

  async function exchange(call: Call): Promise<Child[]> {
    const typed = typedMessages();
    const text = textIn('chat-message');
    const { problem, ...fields } = checkFields();
    const verk = { problem, maxAttempts: numberIn('chat-attempts') || undefined };
    const result = await served(call, {
      model: textIn('chat-model'),
      messages: [...messages, ...typed],
      ...fields,
      verk,
    });
    const { content, tool_calls: calls, refusal } = result.completion.choices[0].message as WireMessage;
    const reply = calls?.length ? { content, tool_calls: calls } : { content: content || refusal || '' };
    shown = [...shown, renderExchange({ ...result, history }, messages.map(messageOf), typed.map(messageOf))];
    messages = [...messages, ...typed, { role: 'assistant', ...reply }];
    askForResults(result.attempts.at(-1)?.message?.toolCalls);
    if (textIn('chat-message') === text) byId('chat-message').value = '';
    return shown;
  }

  const panel = new Panel('chat-result', exchange, { kept: () => shown });
  suggestExamples();
  byId('chat-form').addEventListener('submit', () => panel.ask());
  byId('chat-new').addEventListener('click', () => {
    messages = [];
    shown = [];
    askForResults();
    panel.clear();
  });
  // Send can do without either, so a failure to read them is left for it to report.
  return async () => {
    const read = <Reply>(path: string): Promise<Partial<Reply>> =>
      send<Reply>({ path }, new AbortController().signal).catch(() => ({}));
    const [{ data = [] }, serving] = await Promise.all([
      read<{ data: Model[] }>('/v1/models'),
      read<ServingReply>('/v1/serving'),
    ]);
    history = serving.history ?? history;
    byId('chat-models').replaceChildren(...data.map(({ id }) => h('option', { value: id })));
    byId('chat-model').value ||= data.find(({ owned_by }) => owned_by === 'upstream')?.id ?? '';
  };
}
