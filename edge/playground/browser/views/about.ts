import type { Conversation } from '../../../../shared/conversation.js';
import { byId, card, h } from '../dom.js';
import { renderConversation } from '../render/conversation.js';

/** From `verk try` on a run of the guess-chat preset. */
const RECORDED: Conversation = {
  opening: [{ role: 'user', content: 'Guess my number, from 0 to 9. Reply with the number alone.' }],
  attempts: [
    { response: '7', correct: false, feedback: 'Lower than 7.' },
    { response: '1', correct: false, feedback: 'Higher than 1.' },
    { response: '2', correct: true },
  ],
};

export function aboutView(): () => void {
  const title = h('h3', {}, 'A recorded correction, by SmolLM2-135M after training');
  return () => byId('about-result').replaceChildren(card(title, renderConversation(RECORDED)));
}
