import { range } from '../../../shared/arrays.js';
import { terminalOf } from '../../../shared/environments/markov/chain.js';
import { type MarkovProblem, markovProblemSchema } from '../../../shared/environments/markov/problem.js';
import { type Markup, markup } from '../markup.js';
import { type Drawing, moveClass, type SampleAttempt } from './drawing.js';
import { textView } from './plain.js';

/** States in the close-up, which is as many as a phone can show. */
const WINDOW = 8;
const [SPACING, RADIUS, ROW] = [42, 14, 46];

/** The stretch of the chain where the attempt failed or ended. `path` begins with the start. */
function closeUp(problem: MarkovProblem, path: number[], attempt: SampleAttempt): Markup {
  const terminal = terminalOf(problem);
  const focus = path[(attempt.move ?? path.length) - 1];
  const first = Math.max(0, Math.min(focus - WINDOW / 2, terminal + 1 - WINDOW));
  const states = range(Math.min(WINDOW, terminal + 1)).map((offset) => first + offset);
  const xOf = (state: number): number => (state - first + 0.5) * SPACING;

  const arcs = path.slice(1).map((to, index) => {
    const from = path[index];
    if (to > terminal || from > terminal || !(states.includes(from) || states.includes(to))) return false;
    const rise = Math.min(56, 12 + 14 * Math.abs(to - from));
    const arc = `M${xOf(from)},${ROW - RADIUS}q${(xOf(to) - xOf(from)) / 2},${-rise} ${xOf(to) - xOf(from)},0`;
    return markup`<path class="move ${moveClass(index + 1, attempt)}" d="${arc}"/>`;
  });
  const visited = path.slice(0, (attempt.move ?? path.length) + 1);
  const nodes = states.map((state) => {
    const role = { [problem.start]: 'start', [terminal]: 'goal', [problem.trap ?? -1]: 'trap' }[state];
    const classes = `state${visited.includes(state) ? ' visited' : ''}${role === 'trap' ? ' trap' : ''}`;
    return markup`<circle class="${classes}" cx="${xOf(state)}" cy="${ROW}" r="${RADIUS}"/><text x="${xOf(state)}" y="${ROW + 4}">${state}</text>${role && markup`<text x="${xOf(state)}" y="${ROW + 29}">${role}</text>`}`;
  });
  const width = states.length * SPACING;
  return markup`<svg class="board" viewBox="0 0 ${width} 80" style="max-width:${width * 1.2}px" role="img" aria-label="The moves among states ${first} to ${states.at(-1)}">${arcs}${nodes}</svg>`;
}

export const markovDrawing: Drawing = {
  problem(given) {
    const problem = markovProblemSchema.parse(given);
    const trap = typeof problem.trap === 'number' && ` The trap, which the policy cannot see, is at ${problem.trap}.`;
    return markup`<p>From state ${problem.start} to ${terminalOf(problem)} by a shortest path.${trap}</p>`;
  },
  attempt(given, attempt) {
    if (typeof attempt.response === 'string') return textView(attempt.response);
    const problem = markovProblemSchema.parse(given);
    const path = [problem.start, ...attempt.response];
    const nameOf = (state: number): string | number => ['RETRY', 'PAD'][state - terminalOf(problem) - 1] ?? state;
    const chips = path.map((state, move) => markup`<li class="${moveClass(move, attempt)}">${nameOf(state)}</li>`);
    return [closeUp(problem, path, attempt), markup`<ol class="states" aria-label="The whole path">${chips}</ol>`];
  },
};
