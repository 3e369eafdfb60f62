import { type Grid, MOVES, parseGrid, type Position } from '../../../shared/environments/maze/grid.js';
import { verifyMoves } from '../../../shared/environments/maze/verify.js';
import { type Markup, markup } from '../markup.js';
import type { Drawing } from './drawing.js';
import { textView } from './plain.js';

const CELL = 24;

const centre = ([row, column]: Position): [x: number, y: number] => [(column + 0.5) * CELL, (row + 0.5) * CELL];

/** `moves` ends with the failing move, if there is one. */
function board({ rows, start, end }: Grid, moves: string, endsInFailure: boolean): Markup {
  const [width, height] = [rows[0].length * CELL, rows.length * CELL];
  const walls = rows.flatMap((cells, row) =>
    [...cells.matchAll(/\*+/g)].map(
      ({ 0: run, index }) => `M${index * CELL},${row * CELL}h${run.length * CELL}v${CELL}h${-run.length * CELL}z`,
    ),
  );
  const steps = [...moves].map((move) => `l${MOVES[move][1] * CELL},${MOVES[move][0] * CELL}`);
  const walked = endsInFailure ? moves.slice(0, -1) : moves;
  const stop = [...walked].reduce<Position>(
    ([row, column], move) => [row + MOVES[move][0], column + MOVES[move][1]],
    start,
  );
  const label = (position: Position, letter: string): Markup => {
    const [x, y] = centre(position);
    return markup`<circle class="state" cx="${x}" cy="${y}" r="9"/><text x="${x}" y="${y + 4}">${letter}</text>`;
  };
  const [stopX, stopY] = centre(stop);
  const ending = endsInFailure
    ? markup`<path class="move failing" d="M${stopX},${stopY}${steps.at(-1)}m-5,-5l10,10m0,-10l-10,10"/>`
    : markup`<circle class="move" cx="${stopX}" cy="${stopY}" r="2"/>`;
  return markup`<svg class="board" viewBox="0 0 ${width} ${height}" style="max-width:${Math.min(width * 1.25, 480)}px" role="img" aria-label="The maze and the path taken"><rect class="floor" width="${width}" height="${height}"/><path class="wall" d="${walls.join('')}"/><path class="move" d="M${centre(start).join()}${steps.slice(0, walked.length)}"/>${ending}${label(start, 'S')}${label(end, 'E')}</svg>`;
}

export const mazeDrawing: Drawing = {
  problem: () => markup`<p>From S to E without entering a wall.</p>`,
  attempt({ grid }, { response }) {
    // The verifier's own reading of the response, so that the picture cannot disagree with the verdict.
    const { extracted, reason, move } = verifyMoves(String(grid), String(response));
    const moves = typeof extracted === 'string' && !reason.endsWith('_answer') ? extracted.slice(0, move) : '';
    return [board(parseGrid(String(grid)), moves, move !== undefined), textView(response)];
  },
};
