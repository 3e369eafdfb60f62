import { z } from 'zod';
import { LIMITS } from '../../limits.js';
import { deriveSeed, type Rng } from '../../random.js';
import type { ProblemGenerator } from '../environment.js';
import { MOVES } from './grid.js';

export const mazeProblemSchema = z.object({
  env: z.literal('maze'),
  grid: z
    .string()
    .max(LIMITS.mazeSize * (LIMITS.mazeSize + 2), `a side may be at most ${LIMITS.mazeSize} characters`)
    .describe('Rows separated by newlines: * wall, . open, S start, E end.'),
});
export type MazeProblem = z.infer<typeof mazeProblemSchema>;

const optionsSchema = z.strictObject({
  size: z
    .int()
    .min(5)
    .max(LIMITS.mazeSize)
    .refine((size) => size % 2 === 1, 'must be odd')
    .default(7)
    .describe("The side of the maze's text; odd."),
});
export type MazeOptions = z.infer<typeof optionsSchema>;

/** Distinct depth-first spanning trees by size. From 11 on, the mazes number in the hundreds of millions. */
const TREE_COUNTS: Readonly<Record<number, number>> = { 5: 4, 7: 88, 9: 3820 };

/** One in this many (start, end) pairs of each layout is a test problem. It divides the pair count at every size. */
const TEST_STRIDE = 6;

/** The characters, row by row, of a randomised depth-first spanning tree on the cells at odd rows and columns. */
function carve(size: number, rng: Rng): string[] {
  const text = new Array<string>(size * size).fill('*');
  const lattice = (size - 1) / 2;
  const stack = [(2 * rng.int(lattice) + 1) * size + 2 * rng.int(lattice) + 1];
  const directions = Object.values(MOVES);
  text[stack[0]] = '.';
  while (stack.length > 0) {
    const cell = stack[stack.length - 1];
    const unvisited = directions.filter(([down, right]) => {
      const column = (cell % size) + 2 * right;
      return column > 0 && column < size && text[cell + 2 * (down * size + right)] === '*';
    });
    if (unvisited.length === 0) {
      stack.pop();
      continue;
    }
    const [down, right] = rng.pick(unvisited);
    const step = down * size + right;
    for (const opened of [cell + step, cell + 2 * step]) text[opened] = '.';
    stack.push(cell + 2 * step);
  }
  return text;
}

const cellCount = (size: number): number => ((size - 1) / 2) ** 2;
const pairCount = (size: number): number => cellCount(size) * (cellCount(size) - 1);

export const mazeGenerator: ProblemGenerator<MazeProblem, MazeOptions> = {
  optionsSchema,
  draw({ size }, split, rng) {
    const text = carve(size, rng);
    // The split depends on the content alone, so no seed can put one maze on both sides.
    const testResidue = deriveSeed(text.join('')) % TEST_STRIDE;
    let pair: number;
    do pair = rng.int(pairCount(size));
    while (split !== 'all' && (pair % TEST_STRIDE === testResidue) !== (split === 'test'));

    const cells = cellCount(size);
    const start = Math.floor(pair / (cells - 1));
    const end = (start + 1 + (pair % (cells - 1))) % cells;
    const lattice = (size - 1) / 2;
    const offsetOf = (cell: number): number => (2 * Math.floor(cell / lattice) + 1) * size + 2 * (cell % lattice) + 1;
    text[offsetOf(start)] = 'S';
    text[offsetOf(end)] = 'E';
    const rows = Array.from({ length: size }, (_, row) => text.slice(row * size, (row + 1) * size).join(''));
    return { env: 'maze', grid: rows.join('\n') };
  },
  population({ size }, split) {
    const sixth = ((TREE_COUNTS[size] ?? Infinity) * pairCount(size)) / TEST_STRIDE;
    return sixth * { test: 1, train: TEST_STRIDE - 1, all: TEST_STRIDE }[split];
  },
  characters: ({ size }) => size * (size + 1),
};
