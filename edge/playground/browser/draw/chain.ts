import type { Verdict } from '../../../../shared/environments/environment.js';
import type { MarkovProblem } from '../../../../shared/environments/markov/problem.js';
import { type Child, h, svg } from '../dom.js';

const PITCH = 20;
/** More states than this would be too small to read. */
const MOST_STATES = 64;

const xOf = (state: number): number => (state + 0.5) * PITCH;

function diagram({ hubs, statesPerHub, trap }: MarkovProblem, path: number[], faultyMove?: number): SVGElement {
  const count = hubs * statesPerHub;
  const width = statesPerHub * PITCH;
  const boxes = Array.from({ length: hubs }, (_, hub) =>
    svg('rect', { class: 'hub', x: hub * width + 0.5, y: 14, width: width - 1, height: 24, rx: 6 }),
  );
  const arcs = path.slice(1).flatMap((to, index) => {
    const [from, kind] = [path[index], index + 1 === faultyMove ? 'fault' : 'route'];
    return to < count
      ? [svg('path', { class: kind, d: `M${xOf(from)},18Q${xOf((from + to) / 2)},-6 ${xOf(to)},18` })]
      : [];
  });
  const states = Array.from({ length: count }, (_, state) => [
    svg('circle', {
      class: state === trap ? 'trap' : path.includes(state) ? 'visited' : '',
      cx: xOf(state),
      cy: 26,
      r: 8,
    }),
    svg('text', { x: xOf(state), y: 26 }, String(state)),
  ]);
  const attributes = { class: 'chain', viewBox: `0 0 ${count * PITCH} 40`, 'aria-hidden': 'true' };
  return svg('svg', attributes, ...boxes, ...arcs, ...states.flat());
}

export function drawChain(problem: MarkovProblem, response: number[], { move }: Verdict): Child[] {
  const path = [problem.start, ...response];
  const listing = h('pre', {}, path.join(' → '));
  if (problem.hubs * problem.statesPerHub > MOST_STATES) return [listing];
  return [
    h('div', { class: 'scroll from-end' }, diagram(problem, move ? path.slice(0, move + 1) : path, move)),
    listing,
  ];
}
