import { type Conversation, type ShownAttempt, standingOf } from '../../../../shared/conversation.js';
import type { ListedEnvironment } from '../../../../shared/schemas/environments.js';
import { card, type Child, h } from '../dom.js';
import { renderConversation } from '../render/conversation.js';
import { prose } from '../render/latex.js';

const isAccepted = ({ accepted, correct }: ShownAttempt): boolean => accepted ?? correct ?? false;

const endsTheGame = (attempt: ShownAttempt): boolean => isAccepted(attempt) || attempt.noCall === true;

export function isOver(attempts: ShownAttempt[], maxAttempts: number): boolean {
  return attempts.some(endsTheGame) || attempts.length >= maxAttempts;
}

/** An edit of the problem can make an earlier attempt the one that ends the game. */
function outcomeOf(attempts: ShownAttempt[]): HTMLElement {
  const made = attempts.findIndex(endsTheGame) + 1 || attempts.length;
  const last = attempts[made - 1];
  const count = `${made} attempt${made === 1 ? '' : 's'}`;
  const standing = standingOf(last) ?? 'unchecked';
  const words = {
    correct: `Solved in ${count}.`,
    wrong: isAccepted(last) ? `Accepted after ${count}, but wrong.` : `Not solved in ${count}.`,
    accepted: `Accepted after ${count}, with no answer to judge it by.`,
    'not accepted': `Not accepted in ${count}.`,
    refused: 'The model refused to answer, so there is no verdict.',
    unchecked: 'The reply was not checked, so there is no verdict.',
  };
  return h('strong', standing === 'correct' || standing === 'wrong' ? { class: standing } : {}, words[standing]);
}

/** A picture may give the secret away, so it waits for the end. A last attempt gets no feedback, as in training. */
export function renderGame(
  title: string,
  { latex }: ListedEnvironment,
  conversation: Conversation,
  maxAttempts: number,
): Child {
  const hasEnded = isOver(conversation.attempts, maxAttempts);
  const attempts = conversation.attempts.map((attempt, index) => ({
    ...attempt,
    picture: hasEnded ? attempt.picture : undefined,
    feedback: hasEnded && index === conversation.attempts.length - 1 ? undefined : attempt.feedback,
  }));
  const texts = [
    ...(Array.isArray(conversation.opening) ? conversation.opening.map(({ content }) => content) : []),
    ...attempts.map(({ response }) => String(response)),
  ];
  const warnings = new Set(attempts.flatMap(({ warning }) => warning ?? []));
  return card(
    h('h3', {}, title),
    renderConversation({ ...conversation, attempts }),
    hasEnded ? h('p', { class: 'outcome' }, outcomeOf(attempts)) : '',
    ...[...warnings].map((warning) => h('p', {}, `Warning: ${warning}`)),
    latex ? h('details', {}, h('summary', {}, 'With its formulas typeset'), ...texts.map(prose)) : '',
  );
}
