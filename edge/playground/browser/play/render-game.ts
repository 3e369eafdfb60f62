import type { Conversation, ShownAttempt } from '../../../../shared/conversation.js';
import type { ListedEnvironment } from '../../../../shared/schemas/environments.js';
import { card, type Child, h } from '../dom.js';
import { renderConversation } from '../render/conversation.js';
import { prose } from '../render/latex.js';
import { isAccepted } from './game.js';

export function isOver(attempts: ShownAttempt[], maxAttempts: number): boolean {
  return attempts.some(isAccepted) || attempts.length >= maxAttempts;
}

function outcomeOf(attempts: ShownAttempt[]): HTMLElement {
  const last = attempts[attempts.length - 1];
  const count = `${attempts.length} attempt${attempts.length === 1 ? '' : 's'}`;
  if (last.correct) return h('strong', { class: 'correct' }, `Solved in ${count}.`);
  if (!isAccepted(last)) return h('strong', { class: 'wrong' }, `Not solved in ${count}.`);
  return h(
    'strong',
    { class: 'wrong' },
    `Accepted after ${count}${last.correct === false ? ', but wrong' : ', with no answer to judge it by'}.`,
  );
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
    feedback: index + 1 < maxAttempts ? attempt.feedback : undefined,
  }));
  const texts = [
    ...(Array.isArray(conversation.opening) ? conversation.opening.map(({ content }) => content) : []),
    ...attempts.map(({ response }) => String(response)),
  ];
  return card(
    h('h3', {}, title),
    renderConversation({ ...conversation, attempts }),
    hasEnded ? h('p', { class: 'outcome' }, outcomeOf(attempts)) : '',
    latex ? h('details', {}, h('summary', {}, 'With its formulas typeset'), ...texts.map(prose)) : '',
  );
}
