import type { Turn } from '../../../../shared/schemas/generate.js';
import type { Attempt, Trajectory } from '../../../../shared/schemas/rollouts.js';
import { byId, card, h } from '../dom.js';
import { drawTrajectory, drawTurn } from '../draw/trajectory.js';

const saying = (content: string): Turn => ({ messages: [{ role: 'user', content }] });
const guess = (response: string): Omit<Attempt, 'correct' | 'reason'> => ({
  response,
  extracted: response,
  tokens: [],
  finishReason: 'stop',
});

/** From `verk try` on a run of the guess-chat preset. */
const RECORDED: Trajectory = {
  attempts: [
    { ...guess('7'), correct: false, reason: 'too_high', detail: '7 is too high', feedback: saying('Lower than 7.') },
    { ...guess('1'), correct: false, reason: 'too_low', detail: '1 is too low', feedback: saying('Higher than 1.') },
    { ...guess('2'), correct: true, reason: 'correct' },
  ],
};

export function aboutView(): () => void {
  const prompt = saying('Guess my number, from 0 to 9. Reply with the number alone.');
  const title = h('h3', {}, 'A recorded correction, by SmolLM2-135M after training');
  return () =>
    byId('about-result').replaceChildren(card(title, drawTurn('Prompt', prompt)), drawTrajectory(RECORDED, 0));
}
