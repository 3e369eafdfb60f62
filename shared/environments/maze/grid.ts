import { brokenProblem } from '../../errors.js';
import { LIMITS } from '../../limits.js';

export type Position = readonly [row: number, column: number];

export interface Grid {
  rows: string[];
  start: Position;
  end: Position;
}

export const MOVES: Readonly<Record<string, Position>> = { U: [-1, 0], D: [1, 0], L: [0, -1], R: [0, 1] };

function findOnly(rows: string[], marker: string): Position {
  const cells = rows.join('');
  const index = cells.indexOf(marker);
  if (index < 0 || index !== cells.lastIndexOf(marker)) throw brokenProblem(`grid: must hold exactly one ${marker}`);
  return [Math.floor(index / rows[0].length), index % rows[0].length];
}

export function parseGrid(text: string): Grid {
  const rows = text.trim().split(/\r?\n/);
  if (Math.max(rows.length, rows[0].length) > LIMITS.mazeSize) {
    throw brokenProblem(`grid: a side may be at most ${LIMITS.mazeSize} characters`);
  }
  for (const [index, row] of rows.entries()) {
    const stray = /[^*.SE]/u.exec(row);
    if (stray) throw brokenProblem(`grid: row ${index + 1} holds ${JSON.stringify(stray[0])}; use only * . S E`);
    if (row.length !== rows[0].length) {
      throw brokenProblem(`grid: row ${index + 1} has ${row.length} characters and row 1 has ${rows[0].length}`);
    }
  }
  return { rows, start: findOnly(rows, 'S'), end: findOnly(rows, 'E') };
}

/** A shortest string of moves from S to E, by breadth-first search. */
export function solve({ rows, start, end }: Grid): string {
  const width = rows[0].length;
  const moves = Object.entries(MOVES);
  const indexOf = ([row, column]: Position): number => row * width + column;
  /** 1 + the index in `moves` of the move that first reached each cell. */
  const reachedBy = new Uint8Array(rows.length * width);
  const queue = [indexOf(start)];
  reachedBy[queue[0]] = 1;
  for (const cell of queue) {
    for (let move = 0; move < moves.length; move++) {
      const row = Math.floor(cell / width) + moves[move][1][0];
      const column = (cell % width) + moves[move][1][1];
      if ((rows[row]?.[column] ?? '*') === '*' || reachedBy[row * width + column]) continue;
      reachedBy[row * width + column] = move + 1;
      queue.push(row * width + column);
    }
  }
  if (!reachedBy[indexOf(end)]) throw brokenProblem('grid: no path leads from S to E');

  const path: string[] = [];
  for (let cell = indexOf(end); cell !== indexOf(start);) {
    const [letter, offset] = moves[reachedBy[cell] - 1];
    path.push(letter);
    cell -= indexOf(offset);
  }
  return path.reverse().join('');
}
