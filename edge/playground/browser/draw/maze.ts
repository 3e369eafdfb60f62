import type { Verdict } from '../../../../shared/environments/environment.js';
import { MOVES, parseGrid, type Position } from '../../../../shared/environments/maze/grid.js';
import { svg } from '../dom.js';

const pointOf = ([row, column]: Position): string => `${column},${row}`;

/** The squares that the API says were walked. The last is the blocked one, if the verdict names a move. */
function walk(start: Position, { extracted, move, reason }: Verdict): Position[] {
  const squares = [start];
  if (typeof extracted !== 'string' || reason === 'invalid_answer' || reason === 'no_answer') return squares;
  for (const letter of extracted.slice(0, move)) {
    const [row, column] = squares[squares.length - 1];
    squares.push([row + MOVES[letter][0], column + MOVES[letter][1]]);
  }
  return squares;
}

function collision(from: Position, [row, column]: Position): SVGElement[] {
  return [
    svg('path', { class: 'fault', d: `M${pointOf(from)}L${column},${row}` }),
    svg('circle', { class: 'hit', cx: column, cy: row, r: 0.38 }),
    svg('path', { class: 'fault', d: `M${column - 0.15},${row - 0.15}l.3,.3m0,-.3l-.3,.3`, 'stroke-width': 0.1 }),
  ];
}

export function drawMaze(gridText: string, verdict: Verdict): SVGElement {
  const { rows, start } = parseGrid(gridText);
  const squares = walk(start, verdict);
  const blocked = verdict.move ? squares.pop() : undefined;
  const walls = rows.flatMap((text, row) =>
    Array.from(
      text.matchAll(/\*+/g),
      ({ 0: run, index }) => `M${index - 0.5},${row - 0.5}h${run.length}v1h-${run.length}z`,
    ),
  );
  const ends = rows.flatMap((text, row) =>
    [...text.matchAll(/[SE]/g)].flatMap(({ 0: letter, index }) => [
      svg('circle', { cx: index, cy: row, r: 0.38 }),
      svg('text', { x: index, y: row }, letter),
    ]),
  );
  // A move off the grid needs a square of room outside it.
  const margin = verdict.reason === 'left_grid' ? 1 : 0;
  const viewBox = [-0.5 - margin, -0.5 - margin, rows[0].length + 2 * margin, rows.length + 2 * margin].join(' ');
  return svg(
    'svg',
    { class: 'maze', viewBox, role: 'img', 'aria-label': `The maze: ${verdict.detail ?? 'the path ends at E'}` },
    svg('path', { class: 'walls', d: walls.join('') }),
    svg('polyline', { class: 'route', points: squares.map(pointOf).join(' ') }),
    ...(blocked ? collision(squares[squares.length - 1], blocked) : []),
    ...ends,
  );
}
