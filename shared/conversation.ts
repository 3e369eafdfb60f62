// A trajectory as the model had it, laid out once for the playground and the reports. Each page turns the tree into its own nodes.
import type { Shape } from './environments/picture.js';
import type { Message } from './message.js';
import type { History } from './schemas/generate.js';
import type { Attempt } from './schemas/rollouts.js';

/** An element. A child that is a string is text, never markup. */
export interface ViewNode {
  tag: 'div' | 'p' | 'b' | 'span' | 'pre' | 'code' | Shape['tag'];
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
  Pick<Attempt, 'response'> & { feedback?: string | TokenTurn };

export interface Conversation {
  opening?: Message[] | TokenTurn;
  attempts: ShownAttempt[];
  history?: History;
}

const HISTORY_NOTES: Record<History, string> = {
  all: '',
  'no-reasoning': 'Each retry saw the attempts before it without their reasoning.',
  last: 'Each retry saw the opening, and then only the attempt before it with its feedback.',
};

type Part = ViewNode | string | false | undefined;

function node(tag: ViewNode['tag'], attributes: ViewNode['attributes'], ...parts: Part[]): ViewNode {
  return { tag, attributes, children: parts.flatMap((part) => part || []) };
}

const note = (...parts: Part[]): ViewNode => node('p', { class: 'note' }, ...parts);

/** Only a message's own text has a `data-role`. */
const verbatim = (role: string, text: string): Part[] => [
  node('pre', { 'data-role': role, tabindex: 0 }, text),
  !text && note('(empty)'),
];

function message(label: string, role: string, content: string | TokenTurn): ViewNode {
  const title = node('span', { class: 'note' }, label);
  if (typeof content === 'string') return node('div', { class: 'message' }, title, ...verbatim(role, content));
  const meaning = content.gloss && note(`The model reads tokens alone. These mean: ${content.gloss}`);
  return node('div', { class: 'message' }, title, ...verbatim(role, `tokens ${content.tokens.join(' ')}`), meaning);
}

function attemptView(attempt: ShownAttempt, index: number): ViewNode {
  const { response, correct, score, accepted, reason, detail, extracted, finishReason, picture } = attempt;
  const verdict = correct === undefined ? undefined : ['wrong', 'correct'][Number(correct)];
  const marks = [
    score !== undefined && `score ${score}`,
    accepted !== undefined && `${accepted ? 'accepted' : 'rejected'} by the live check`,
    reason === 'no_room'
      ? 'never sampled, since the context was full'
      : finishReason === 'length' && 'cut off at the cap on tokens',
  ];
  const text = typeof response === 'string' ? response : response.join(' ');
  const isPart = typeof extracted === 'string' && extracted !== text && extracted.length <= 200;
  return node(
    'div',
    { class: ['attempt', verdict].join(' ').trim() },
    node('b', {}, `Attempt ${index + 1}`, verdict && `: ${verdict}`),
    ...marks.map((mark) => mark && ` · ${mark}`),
    ...verbatim('assistant', text),
    picture,
    isPart && note('Read as ', node('code', {}, extracted)),
    reason &&
      (detail || !correct) &&
      note("The verifier's note, which is not sent to the model: ", node('code', {}, reason), detail && ` ${detail}`),
  );
}

export function conversationView({ opening = [], attempts, history = 'all' }: Conversation): ViewNode {
  const start = Array.isArray(opening)
    ? opening.map(({ role, content }) => message(role, role, content))
    : [message('Prompt', 'user', opening)];
  const turns = attempts.flatMap((attempt, index) => [
    attemptView(attempt, index),
    attempt.feedback !== undefined && message('Feedback', 'user', attempt.feedback),
  ]);
  return node(
    'div',
    { class: 'conversation' },
    ...start,
    ...turns,
    attempts.length > 1 && history !== 'all' && note(HISTORY_NOTES[history]),
  );
}
