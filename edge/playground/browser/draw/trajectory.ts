import type { Turn } from '../../../../shared/schemas/generate.js';
import type { Attempt, Trajectory } from '../../../../shared/schemas/rollouts.js';
import { card, h } from '../dom.js';
import { errorCard, verdictLine } from '../verdict.js';
import { prose } from './latex.js';
import { drawPicture } from './picture.js';

/** A turn in each of its formats: the reply does not say which one the policy read. */
export function drawTurn(title: string, { messages, tokens }: Turn): HTMLElement {
  const formats = [messages?.map(({ content }) => content).join('\n\n'), tokens && `tokens ${tokens.join(' ')}`];
  return h('div', { class: 'feedback' }, h('strong', {}, `${title}: `), formats.filter(Boolean).join('\nor '));
}

function drawAttempt(attempt: Attempt, index: number): HTMLElement {
  const element = h(
    'div',
    { class: 'attempt' },
    h(
      'h4',
      { class: 'muted' },
      `Attempt ${index + 1}`,
      attempt.finishReason === 'length' ? ', cut off at its cap' : '',
    ),
    drawPicture(attempt.picture),
    typeof attempt.response === 'string' ? prose(attempt.response) : h('pre', {}, attempt.response.join(' → ')),
    verdictLine(attempt),
    attempt.feedback ? drawTurn('Feedback', attempt.feedback) : '',
  );
  element.style.setProperty('--turn', String(index));
  return element;
}

export function drawTrajectory({ attempts, error }: Trajectory, index: number): HTMLElement {
  return card(
    h('h3', {}, `Trajectory ${index + 1}`),
    ...attempts.map((attempt, turn) => drawAttempt(attempt, turn)),
    error ? errorCard(error) : '',
  );
}
