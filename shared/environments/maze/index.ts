import type { Environment } from '../environment.js';
import { expectText } from '../response-type.js';
import { parseGrid, solve } from './grid.js';
import { drawMaze } from './picture.js';
import { mazeGenerator, type MazeOptions, type MazeProblem, mazeProblemSchema } from './problem.js';
import { verifyMoves } from './verify.js';

const VOCABULARY = ['*', '.', 'S', 'E', 'U', 'D', 'L', 'R', '<answer>', '</answer>', 'RETRY'];
const OPEN = 8;
const CLOSE = 9;
const RETRY = 10;
const encode = (characters: string): number[] => Array.from(characters, (character) => VOCABULARY.indexOf(character));

/** The grid without its border, which is the same in every generated maze. */
function interior(problem: MazeProblem): string {
  const rows = parseGrid(problem.grid).rows.slice(1, -1);
  return rows.map((row) => row.slice(1, -1)).join('');
}

export const maze: Environment<MazeProblem, MazeOptions> = {
  name: 'maze',
  problemSchema: mazeProblemSchema,
  generator: mazeGenerator,
  verify: (problem, response) => verifyMoves(problem.grid, expectText('maze', response)),
  draw: drawMaze,
  aids: { draft: '<answer>|</answer>', keys: ['L', 'U', 'D', 'R'] },
  chat: {
    template: [
      "Find a way through this maze from S to E. A '*' is a wall and a '.' is open floor.",
      'Each move goes one character up (U), down (D), left (L) or right (R), and may not enter a wall.',
      '',
      '{problem}',
      '',
      'Work out the route, then give its moves between answer tags, as in <answer>DDRRU</answer>.',
    ].join('\n'),
    statement: (problem) => parseGrid(problem.grid).rows.join('\n'),
    feedback: () =>
      'That route is wrong. Look over what you have tried, find the mistake and work the maze again from S. ' +
      'Give only the letters U, D, L and R between <answer> and </answer>.',
    demonstrate: (problem) => `<answer>${solve(parseGrid(problem.grid))}</answer>`,
  },
  tokens: {
    vocabularySize: () => VOCABULARY.length,
    prompt: (problem) => [...encode(interior(problem)), OPEN],
    feedback: () => [RETRY, OPEN],
    stopTokens: () => [CLOSE],
    // A path that never turns back enters each open square at most once; S makes room for the closing tag.
    maxTokens: (problem) => problem.grid.replace(/[^.SE]/g, '').length,
    toResponse: (_problem, tokens) => [OPEN, ...tokens].map((token) => VOCABULARY[token]).join(''),
    demonstrate: (problem) => [...encode(solve(parseGrid(problem.grid))), CLOSE],
  },
};
