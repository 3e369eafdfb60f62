import type { Problem } from '../../../../shared/environments/environment.js';
import type { MarkovProblem } from '../../../../shared/environments/markov/problem.js';
import type { Turn } from '../../../../shared/schemas/generate.js';
import type { Attempt, Trajectory } from '../../../../shared/schemas/rollouts.js';
import { card, type Child, h } from '../dom.js';
import { errorCard, verdictLine } from '../verdict.js';
import { drawChain } from './chain.js';
import { prose } from './latex.js';
import { drawMaze } from './maze.js';
import { ownPicture } from './own.js';

/** A turn in each of its formats: the reply does not say which one the policy read. */
export function drawTurn(title: string, { messages, tokens }: Turn): HTMLElement {
  const formats = [messages?.map(({ content }) => content).join('\n\n'), tokens && `tokens ${tokens.join(' ')}`];
  return h('div', { class: 'feedback' }, h('strong', {}, `${title}: `), formats.filter(Boolean).join('\nor '));
}

function drawResponse(problem: Problem, attempt: Attempt): Child[] {
  const { response } = attempt;
  if (typeof response !== 'string') return drawChain(problem as MarkovProblem, response, attempt);
  const picture = typeof problem.grid === 'string' ? drawMaze(problem.grid, attempt) : ownPicture(problem, attempt);
  return [picture ?? '', prose(response)];
}

function drawAttempt(problem: Problem, attempt: Attempt, index: number): HTMLElement {
  const element = h(
    'div',
    { class: 'attempt' },
    h(
      'h4',
      { class: 'muted' },
      `Attempt ${index + 1}`,
      attempt.finishReason === 'length' ? ', cut off at its cap' : '',
    ),
    ...drawResponse(problem, attempt),
    verdictLine(attempt),
    attempt.feedback ? drawTurn('Feedback', attempt.feedback) : '',
  );
  element.style.setProperty('--turn', String(index));
  return element;
}

export function drawTrajectory(
  asked: Problem,
  { problem = asked, attempts, error }: Trajectory,
  index: number,
): HTMLElement {
  const hidden = typeof problem.trap === 'number' ? ` with a hidden trap at ${problem.trap}` : '';
  return card(
    h('h3', {}, `Trajectory ${index + 1}`, h('span', { class: 'muted' }, hidden)),
    ...attempts.map((attempt, turn) => drawAttempt(problem, attempt, turn)),
    error ? errorCard(error) : '',
  );
}
