import type { Turn } from '../../../../shared/schemas/generate.js';
import type { Attempt, Trajectory } from '../../../../shared/schemas/rollouts.js';
import { card, h } from '../dom.js';
import { errorCard, verdictLine } from '../verdict.js';
import { prose } from './latex.js';
import { drawPicture } from './picture.js';

export function drawTurn(title: string, { messages, gloss, tokens = [] }: Turn): HTMLElement {
  const words = messages?.map(({ content }) => content).join('\n\n') ?? gloss ?? `tokens ${tokens.join(' ')}`;
  return h('div', { class: 'feedback' }, h('strong', {}, `${title}: `), words);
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
