// A trajectory as the model had it, laid out once for the playground and the reports. Each page turns the tree into its own nodes.
import type { Shape } from './environments/picture.js';
import { type Message, type Tool, type ToolCall, wordsOf } from './message.js';
import type { History, Turn } from './schemas/generate.js';
import type { Attempt } from './schemas/rollouts.js';

export const HTML_TAGS = ['div', 'p', 'b', 'span', 'pre', 'code', 'details', 'summary'] as const;

/** An element. A child that is a string is text, never markup. */
export interface ViewNode {
  tag: (typeof HTML_TAGS)[number] | Shape['tag'];
  attributes: Record<string, string | number>;
  children: (ViewNode | string)[];
}

/** What a model that reads no text was told: its token ids, and what they mean if that is known. */
export interface TokenTurn {
  tokens: number[];
  gloss?: string;
}

/** An attempt with its feedback as a person reads it. A served one has no verdict. */
export type ShownAttempt = Partial<Omit<Attempt, 'feedback'>> &
  Pick<Attempt, 'response'> & { feedback?: string | Message[] | TokenTurn };

export interface Conversation extends Pick<Turn, 'tools' | 'toolChoice' | 'responseFormat'> {
  /** Messages that are shown elsewhere, whose calls the opening may answer. */
  earlier?: Message[];
  opening?: Message[] | TokenTurn;
  attempts: ShownAttempt[];
  history?: History;
  /** Whether no retry is to come, so that feedback on the last attempt reaches no model. */
  hasEnded?: boolean;
}

const HISTORY_NOTES: Record<History, string> = {
  all: '',
  'no-reasoning': 'Each retry saw the attempts before it without their reasoning.',
  last: 'Each retry saw the opening, and then only the attempt before it with its feedback.',
};

/** The reason of each verdict on a problem without an answer. */
const NO_GOLD = 'no_gold';

/** A note that has this many words in a row in common with some feedback counts as sent. */
const SHARED_WORDS = 3;

type Part = ViewNode | string | false | undefined;

function node(tag: ViewNode['tag'], attributes: ViewNode['attributes'], ...parts: Part[]): ViewNode {
  return { tag, attributes, children: parts.flatMap((part) => part || []) };
}

const note = (...parts: Part[]): ViewNode => node('p', { class: 'note' }, ...parts);
const code = (text: string): ViewNode => node('code', {}, text);
const block = (label: string, ...parts: Part[]): ViewNode =>
  node('div', { class: 'message' }, node('span', { class: 'note' }, label), ...parts);

/** Only a message's own text has a `data-role`. */
const verbatim = (role: string | undefined, text: string): Part[] => [
  node('pre', { ...(role && { 'data-role': role }), tabindex: 0 }, text),
  !text && note('(empty)'),
];

function toolView(tool: Tool): ViewNode {
  const about = tool.function?.description;
  const title = node('summary', {}, code(tool.function?.name ?? tool.type), about ? ` ${about}` : undefined);
  return node('details', { class: 'tool' }, title, ...verbatim(undefined, JSON.stringify(tool, null, 2)));
}

/** What the request asks of a reply, beside its messages. */
function requestViews({ tools = [], toolChoice, responseFormat }: Conversation): Part[] {
  const choice = Boolean(toolChoice) && note('tool_choice: ', code(JSON.stringify(toolChoice)));
  return [
    tools.length > 0 && block('Tools that the model may call', ...tools.map(toolView), choice),
    responseFormat && block('response_format', ...verbatim(undefined, JSON.stringify(responseFormat))),
  ];
}

const callView = (call: ToolCall): ViewNode =>
  node('div', { class: 'call' }, 'Calls ', code(call.name), ...verbatim(undefined, call.arguments));

/** An assistant that calls a tool or refuses often says nothing else. */
function replyParts(text: string, { toolCalls = [], refusal }: Partial<NonNullable<Attempt['message']>> = {}): Part[] {
  const words = text || refusal || '';
  return [...(words || toolCalls.length === 0 ? verbatim('assistant', words) : []), ...toolCalls.map(callView)];
}

/** Some servers use an id again in each turn, so it is the latest call that a result answers. */
const callsName = (calls: ToolCall[], id: string): string => calls.findLast((call) => call.id === id)?.name ?? id;
const callsIn = (messages: Message[]): ToolCall[] =>
  messages.flatMap((message) => (message.role === 'assistant' && message.toolCalls) || []);

function messageView(message: Message, before: Message[]): ViewNode {
  const { role, content } = message;
  if (role === 'assistant') return block(role, ...replyParts(content, message));
  const label = role === 'tool' ? `tool: the result of ${callsName(callsIn(before), message.toolCallId)}` : role;
  return block(label, ...verbatim(role, content));
}

function tokensView(label: string, { tokens, gloss }: TokenTurn): ViewNode {
  const ids = verbatim('user', `tokens ${tokens.join(' ')}`);
  if (!gloss) return block(label, ...ids);
  return block(label, node('p', {}, gloss), note('The model reads only these tokens:'), ...ids);
}

function feedbackViews({ feedback, message }: ShownAttempt, { isSent = true }): ViewNode[] {
  const labelled = (label: string): string => (isSent ? label : `${label}, not sent since no retry followed`);
  if (feedback === undefined) return [];
  if (typeof feedback !== 'string' && !Array.isArray(feedback)) return [tokensView(labelled('Feedback'), feedback)];
  const messages: Message[] = typeof feedback === 'string' ? [{ role: 'user', content: feedback }] : feedback;
  return messages.map((each) => {
    const name = each.role === 'tool' && callsName(message?.toolCalls ?? [], each.toolCallId);
    const label = name === false ? 'Feedback' : `Feedback, as the result of ${name}`;
    return block(labelled(label), ...verbatim(isSent ? each.role : undefined, each.content));
  });
}

const feedbackWords = ({ feedback }: ShownAttempt): string =>
  typeof feedback === 'string' ? feedback : (Array.isArray(feedback) ? wordsOf(feedback) : feedback?.gloss) || '';

const wordsIn = (text: string): string[] => text.toLowerCase().match(/[\p{L}\p{N}_]+/gu) ?? [];

function sharesWords(text: string, other: string): boolean {
  const words = wordsIn(text);
  const length = Math.min(SHARED_WORDS, words.length);
  const runsOf = (all: string[]): string[] =>
    all.slice(length - 1).map((_, start) => all.slice(start, start + length).join(' '));
  const others = new Set(runsOf(wordsIn(other)));
  return length > 0 && runsOf(words).some((run) => others.has(run));
}

/** `sent` is all the feedback of the trajectory, and is undefined if some of it was not recorded. */
function verifiersNote(attempt: ShownAttempt, sent: string | undefined): Part {
  const { reason, detail = '', correct } = attempt;
  const adds = !feedbackWords(attempt).includes(detail);
  if (!reason || ((correct || reason === NO_GOLD) && !adds)) return undefined;
  // A bare reason is a code. Under that label, the feedback after it would be taken for what was not sent.
  const isUnsent = sent !== undefined && detail !== '' && !sharesWords(detail, sent) && !sharesWords(reason, sent);
  const label = isUnsent ? "The verifier's note, which is not sent to the model: " : "The verifier's note: ";
  return note(label, code(reason), adds && ` ${detail}`);
}

type Standing = 'correct' | 'wrong' | 'accepted' | 'not accepted' | 'refused' | 'unchecked';

/** What became of an attempt. It is correct or wrong only if it is an answer, and there was one to hold it to. */
export function standingOf({ correct, accepted, reason, message }: ShownAttempt): Standing | undefined {
  if (!correct && (reason === 'refusal' || message?.refusal !== undefined)) return 'refused';
  if (correct === undefined || reason === NO_GOLD)
    return accepted === undefined ? undefined : accepted ? 'accepted' : 'not accepted';
  if (correct) return 'correct';
  return accepted === undefined && (reason === 'tool_call' || reason === 'no_check') ? 'unchecked' : 'wrong';
}

function attemptView(attempt: ShownAttempt, index: number, sent: string | undefined): ViewNode {
  const { response, message, score, accepted, reason, extracted, finishReason, picture } = attempt;
  const standing = standingOf(attempt);
  const isGraded = standing === 'correct' || standing === 'wrong';
  const marks = [
    score !== undefined && `score ${score}`,
    isGraded && accepted !== undefined && `${accepted ? 'accepted' : 'rejected'} by the live check`,
    attempt.noCall && 'words after a refused call, which are not retried',
    reason === NO_GOLD && 'the problem has no answer to judge it by',
    reason === 'no_room'
      ? 'never sampled, since the context was full'
      : finishReason === 'length' && 'cut off at the cap on tokens',
  ];
  const text = typeof response === 'string' ? response : response.join(' ');
  const isPart = typeof extracted === 'string' && extracted !== text && extracted.length <= 200 && !message?.toolCalls;
  return node(
    'div',
    { class: isGraded ? `attempt ${standing}` : 'attempt' },
    node('b', {}, `Attempt ${index + 1}`, standing && `: ${standing}`),
    ...marks.map((mark) => mark && ` · ${mark}`),
    ...replyParts(text, message),
    picture,
    isPart && note('Read as ', code(extracted)),
    (isGraded || standing === 'not accepted') && verifiersNote(attempt, sent),
  );
}

export function conversationView(conversation: Conversation): ViewNode {
  const { earlier = [], opening = [], attempts, history = 'all', hasEnded } = conversation;
  const start = Array.isArray(opening)
    ? opening.map((message, index) => messageView(message, [...earlier, ...opening.slice(0, index)]))
    : [tokensView('Prompt', opening)];
  const isRecorded = attempts.slice(0, -1).every(({ feedback }) => feedback !== undefined);
  const sent = isRecorded ? attempts.map(feedbackWords).join('\n') : undefined;
  const turns = attempts.flatMap((attempt, index) => [
    attemptView(attempt, index, sent),
    ...feedbackViews(attempt, { isSent: !hasEnded || index < attempts.length - 1 }),
  ]);
  return node(
    'div',
    { class: 'conversation' },
    ...requestViews(conversation),
    ...start,
    ...turns,
    attempts.length > 1 && history !== 'all' && note(HISTORY_NOTES[history]),
  );
}
