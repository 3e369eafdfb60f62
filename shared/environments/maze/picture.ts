import type { Verdict } from '../environment.js';
import { COLOURS, picture, type Shape, shape, trail } from '../picture.js';
import { MOVES, parseGrid, type Position } from './grid.js';
import type { MazeProblem } from './problem.js';

const CELL = 28;
/** A longer path is drawn up to here. */
const MOST_MOVES = 10_000;

/** The maze and the moves that the verifier read, up to the one that failed. */
export function drawMaze({ grid }: MazeProblem, { extracted, reason, move, detail }: Verdict): Shape {
  const { rows, start, end } = parseGrid(grid);
  // A move off the grid needs a square of room outside it.
  const margin = reason === 'left_grid' ? 1 : 0;
  const centre = ([row, column]: Position): number[] => [column, row].map((at) => (at + margin + 0.5) * CELL);

  const moves = typeof extracted === 'string' && !reason.endsWith('_answer') ? extracted.slice(0, move) : '';
  const squares = [start];
  for (const letter of moves) {
    const [row, column] = squares[squares.length - 1];
    squares.push([row + MOVES[letter][0], column + MOVES[letter][1]]);
  }
  const blocked = move === undefined ? undefined : squares.pop();
  const cross = 'm-5,-5l10,10m0,-10l-10,10';
  const walls = rows.flatMap((cells, row) =>
    [...cells.matchAll(/\*+/g)].map(({ 0: { length }, index }) => {
      return `M${(index + margin) * CELL},${(row + margin) * CELL}h${length * CELL}v${CELL}h${-length * CELL}z`;
    }),
  );
  const label = (position: Position, letter: string): Shape[] => {
    const [x, y] = centre(position);
    return [
      shape('circle', { cx: x, cy: y, r: 10, fill: COLOURS.route }),
      shape('text', { x, y: y + 4, fill: '#fff' }, letter),
    ];
  };
  const [width, height] = [rows[0].length, rows.length].map((cells) => (cells + 2 * margin) * CELL);
  return picture(width, height, `The maze: ${detail ?? 'the path ends at E'}`, [
    shape('path', { d: walls.join(''), opacity: 0.3 }),
    trail('route', `M${squares.slice(0, MOST_MOVES).map(centre).join('L')}`),
    ...(blocked ? [trail('fault', `M${centre(squares[squares.length - 1])}L${centre(blocked)}${cross}`)] : []),
    ...label(start, 'S'),
    ...label(end, 'E'),
  ]);
}
