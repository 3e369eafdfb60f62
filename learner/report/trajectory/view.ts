import type { SampleTrajectory } from '../../run/samples.js';
import { type Markup, markup } from '../markup.js';
import { folded, note } from '../page.js';
import type { Drawing } from './drawing.js';
import { markovDrawing } from './markov.js';
import { mazeDrawing } from './maze.js';
import { ownDrawing } from './own.js';
import { plainDrawing, textView } from './plain.js';

const DRAWINGS = new Map<string, Drawing>([
  ['markov', markovDrawing],
  ['maze', mazeDrawing],
]);

/** A problem and each attempt at it, with its verdict. */
export function trajectoryView({ problem, messages, attempts }: SampleTrajectory): Markup {
  const drawing = DRAWINGS.get(problem.env) ?? ownDrawing(problem) ?? plainDrawing;
  const prompt = messages?.map(
    ({ role, content }) => markup`<div class="message"><span class="note">${role}</span>${textView(content)}</div>`,
  );
  const views = attempts.map((attempt, index) => {
    const { correct, detail, reason } = attempt;
    const why = !correct && (detail ?? reason?.replaceAll('_', ' '));
    return markup`<div class="attempt${correct && ' correct'}"><b>Attempt ${index + 1}: ${correct ? 'correct' : 'wrong'}</b>${why && ` · ${why}`}${drawing.attempt(problem, attempt)}</div>\n`;
  });
  return markup`${drawing.problem(problem)}${prompt && folded('The prompt', prompt)}${views.length > 0 ? views : note('This trajectory could not be graded.')}`;
}
