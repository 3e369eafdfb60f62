import { expect, test } from 'vitest';
import { range } from '../../arrays.js';
import { openProblemSource } from '../generate.js';
import { verify } from '../verify.js';
import { mazeGenerator } from './problem.js';

const problem = { env: 'maze', grid: '*****\n*S..*\n***.*\n*E..*\n*****' };

test.each([
  ['<answer>RRDDLL</answer>', 'correct'],
  ['<answer> r, r -> D → d\nL L </answer>', 'correct'],
  ['<answer>RLRRDDLLRL</answer>', 'correct'],
  ['<answer>DD</answer> no, <answer>RRDDLL</answer>', 'correct'],
  ['I will use <answer> tags: <answer>RRDDLL</answer>', 'correct'],
  ['<answer>RRDDLL</answer> no, <answer>DD</answer>', 'wall_hit'],
  ['<answer>RRDDLL</answer><answer></answer>', 'no_answer'],
  ['<answer>RRDDLLR</answer>', 'not_at_goal'],
  ['<answer>RRDDL</answer>', 'not_at_goal'],
  ['<answer>go RRDDLL</answer>', 'invalid_answer'],
  ['<answer>RRDDLL.</answer>', 'invalid_answer'],
  ['<answer>RRDDLL↓</answer>', 'invalid_answer'],
  ['<answer>RRDDLL', 'no_answer'],
  ['RRDDLL', 'no_answer'],
])('%j is %s', (response, reason) => {
  expect(verify(problem, response)).toMatchObject({ correct: reason === 'correct', reason });
});

test('a verdict says which move failed', () => {
  expect(verify(problem, '<answer>rrr</answer>')).toMatchObject({ reason: 'wall_hit', move: 3, extracted: 'RRR' });
  expect(verify({ env: 'maze', grid: 'S.\r\n*E\r\n' }, '<answer>RU</answer>')).toMatchObject({
    reason: 'left_grid',
    move: 2,
  });
});

test.each([
  ['S*E', 'no path'],
  ['S.\nE', 'row 2 has 1'],
  ['S#E', '"#"'],
  ['S.SE', 'exactly one S'],
  ['S..', 'exactly one E'],
  ['', 'exactly one S'],
])('the grid %j is an error, not a verdict', (grid, message) => {
  expect(verify({ env: 'maze', grid }, 'no answer').error).toEqual({
    code: 'broken_problem',
    message: expect.stringContaining(message),
  });
});

/** Every spanning tree that depth-first search can give on a lattice, by trying every choice. */
function countTrees(side) {
  const trees = new Set();
  const neighbours = (cell) =>
    range(side * side).filter(
      (other) =>
        Math.abs((other % side) - (cell % side)) + Math.abs(Math.floor(other / side) - Math.floor(cell / side)) === 1,
    );
  const search = (stack, seen, edges) => {
    if (seen.length === side * side) return trees.add(edges.toSorted().join());
    const cell = stack.at(-1);
    const open = neighbours(cell).filter((other) => !seen.includes(other));
    if (open.length === 0) search(stack.slice(0, -1), seen, edges);
    for (const next of open) search([...stack, next], [...seen, next], [...edges, [cell, next].sort().join('-')]);
  };
  for (const root of range(side * side)) search([root], [root], []);
  return trees.size;
}

test.each([
  [5, 48],
  [7, 6336],
  [9, 916_800],
])('size %i has %i problems', (size, count) => {
  const cells = ((size - 1) / 2) ** 2;
  expect(countTrees((size - 1) / 2) * cells * (cells - 1)).toBe(count);
  expect(mazeGenerator.population({ size }, 'all')).toBe(count);
});

test('the splits of 7 x 7 share nothing and together hold every maze', () => {
  const [train, test] = ['train', 'test'].map((split, seed) => {
    const { problems, population } = openProblemSource('maze', split, seed, { size: 7 });
    return range(population).map(() => problems.next().value.grid);
  });
  expect([train.length, test.length, new Set([...train, ...test]).size]).toEqual([5280, 1056, 6336]);
});

test.each([5, 11, 41])('a maze of size %i is a tree inside a wall', (size) => {
  const { grid } = openProblemSource('maze', 'train', size, { size }).problems.next().value;
  const rows = grid.split('\n');
  expect(rows.map((row) => row.length)).toEqual(new Array(size).fill(size));
  expect(rows[0] + rows.at(-1) + rows.map((row) => row[0] + row.at(-1)).join('')).toMatch(/^\*+$/);
  // A tree on n cells has n - 1 passages.
  expect(grid.replace(/[*\n]/g, '')).toHaveLength(2 * ((size - 1) / 2) ** 2 - 1);
});
