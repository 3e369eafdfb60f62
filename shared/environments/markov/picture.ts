import { range } from '../../arrays.js';
import type { Verdict } from '../environment.js';
import { COLOURS, picture, type Shape, shape, trail } from '../picture.js';
import { terminalOf } from './chain.js';
import type { MarkovProblem } from './problem.js';

/** States in the picture, which is as many as a phone can show. */
const WINDOW = 8;
const SPACING = 42;
const RADIUS = 14;
const ROW = 46;
/** A longer path is drawn up to here. */
const MOST_MOVES = 1000;

/** The stretch of the chain where the attempt failed or ended. The verifier has no opinion on moves after a failure. */
export function drawChain(problem: MarkovProblem, { extracted, move: failing = Infinity }: Verdict): Shape {
  const path = [problem.start, ...(Array.isArray(extracted) ? extracted.slice(0, MOST_MOVES) : [])];
  const terminal = terminalOf(problem);
  const focus = path[Math.min(failing, path.length) - 1];
  const first = Math.max(0, Math.min(focus - WINDOW / 2, terminal + 1 - WINDOW));
  const states = range(Math.min(WINDOW, terminal + 1)).map((offset) => first + offset);
  const xOf = (state: number): number => (state - first + 0.5) * SPACING;

  const arcs = path.slice(1).flatMap((to, index) => {
    const from = path[index];
    if (to > terminal || from > terminal || !(states.includes(from) || states.includes(to))) return [];
    const across = xOf(to) - xOf(from);
    const rise = Math.min(56, 12 + 14 * Math.abs(to - from));
    const kind = (['route', 'fault', 'ungraded'] as const)[Math.sign(index + 1 - failing) + 1];
    return trail(kind, `M${xOf(from)},${ROW - RADIUS}q${across / 2},${-rise} ${across},0`);
  });
  const visited = path.slice(0, failing + 1);
  const nodes = states.flatMap((state) => {
    const role = { [problem.start]: 'start', [terminal]: 'goal', [problem.trap ?? -1]: 'trap' }[state];
    const ring = visited.includes(state) ? COLOURS.route : 'none';
    const look: Shape['attributes'] =
      role === 'trap' ? { fill: COLOURS.wrong, stroke: COLOURS.wrong } : { stroke: ring };
    const x = xOf(state);
    return [
      shape('circle', { cx: x, cy: ROW, r: RADIUS, 'fill-opacity': 0.12, 'stroke-width': 2.5, ...look }),
      shape('text', { x, y: ROW + 4 }, String(state)),
      ...(role ? [shape('text', { x, y: ROW + 29 }, role)] : []),
    ];
  });
  const { trap } = problem;
  const caption =
    trap === undefined ? [] : [shape('text', { x: (states.length * SPACING) / 2, y: 92 }, `hidden trap at ${trap}`)];
  const description = `From ${problem.start} to ${terminal}: the moves among states ${first} to ${states.at(-1)}`;
  return picture(states.length * SPACING, 80 + 18 * caption.length, description, [...arcs, ...nodes, ...caption]);
}
