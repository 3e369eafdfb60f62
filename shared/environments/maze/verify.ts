import type { Verdict } from '../environment.js';
import { answerPart } from '../reasoning.js';
import { MOVES, parseGrid, solve } from './grid.js';

const SEPARATORS = /[\s,→⟶⇒➔➜]+|--?>|=>|\\(?:to|rightarrow)(?![a-z])/g;

/** A last answer that is not closed never falls back on an earlier one. */
function lastAnswer(whole: string): string | null {
  const response = answerPart(whole);
  let opened = -1;
  let span: [number, number] | undefined;
  for (const tag of response.matchAll(/<\/?answer>/gi)) {
    const closing = tag[0][1] === '/';
    if (closing && opened >= 0) span = [opened, tag.index];
    opened = closing ? -1 : tag.index + tag[0].length;
  }
  return span && opened < 0 ? response.slice(...span) : null;
}

export function verifyMoves(gridText: string, response: string): Verdict {
  const grid = parseGrid(gridText);
  solve(grid); // A maze with no way out is a broken problem, not a failed attempt.

  const answer = lastAnswer(response);
  if (answer === null) {
    return { correct: false, reason: 'no_answer', extracted: null, detail: 'no <answer>...</answer> pair' };
  }
  const letters = answer.replace(SEPARATORS, '');
  if (!/^[udlr]+$/i.test(letters)) {
    const [reason, detail] = letters
      ? ['invalid_answer', 'the answer holds text other than the moves U, D, L and R']
      : ['no_answer', 'the answer holds no moves'];
    return { correct: false, reason, extracted: answer, detail };
  }

  const extracted = letters.toUpperCase();
  let [row, column] = grid.start;
  for (let move = 1; move <= extracted.length; move++) {
    const [down, right] = MOVES[extracted[move - 1]];
    row += down;
    column += right;
    const cell: string | undefined = grid.rows[row]?.[column];
    if (cell !== undefined && cell !== '*') continue;
    const [reason, what] = cell ? ['wall_hit', 'hits a wall'] : ['left_grid', 'leaves the grid'];
    return { correct: false, reason, extracted, detail: `move ${move} ${what}`, move };
  }
  if (grid.rows[row][column] === 'E') return { correct: true, reason: 'correct', extracted };
  const detail = `the path ends at row ${row + 1}, column ${column + 1}, not at E`;
  return { correct: false, reason: 'not_at_goal', extracted, detail };
}
