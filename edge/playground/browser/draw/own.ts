// The pictures are imported one by one, since the environments would bring their verifiers into the page.
import type { Environment, Problem, Verdict } from '../../../../shared/environments/environment.js';
import { drawGuess } from '../../../../shared/environments/guess/picture.js';
import { drawMastermind } from '../../../../shared/environments/mastermind/picture.js';
import type { Shape } from '../../../../shared/environments/picture.js';
import { svg } from '../dom.js';

const ENVIRONMENTS = new Map<string, Pick<Environment, 'draw'>>([
  ['guess', { draw: drawGuess }],
  ['mastermind', { draw: drawMastermind }],
]);

const toElement = ({ tag, attributes, children }: Shape): SVGElement =>
  svg(tag, attributes, ...children.map((child) => (typeof child === 'string' ? child : toElement(child))));

/** The picture that the problem's environment supplies, if any. */
export function ownPicture(problem: Problem, verdict: Verdict): SVGElement | undefined {
  const picture = ENVIRONMENTS.get(problem.env)?.draw?.(problem, verdict);
  return picture && toElement(picture);
}
