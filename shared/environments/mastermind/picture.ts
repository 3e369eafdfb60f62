import { range } from '../../arrays.js';
import type { Verdict } from '../environment.js';
import { picture, type Shape, shape } from '../picture.js';
import type { MastermindProblem } from './problem.js';
import { scoreGuess } from './score.js';

const PEG = 30;
const KEY = 14;
/** By digit; each is dark enough for a white label. */
const COLOURS = [
  '#59636e',
  '#1f6fbd',
  '#b35c00',
  '#17753a',
  '#b0438a',
  '#6a52cc',
  '#c62828',
  '#6b7014',
  '#00727a',
  '#7a4b2a',
];

function pegs(code: string, left: number): Shape[] {
  return [...code].flatMap((digit, peg) => [
    shape('circle', { cx: left + (peg + 0.5) * PEG, cy: 17, r: 13, fill: COLOURS[Number(digit)] }),
    shape('text', { x: left + (peg + 0.5) * PEG, y: 21, fill: '#fff' }, digit),
  ]);
}

/** The guess, its key pegs (filled for exact, hollow for misplaced), and the secret. */
export function drawMastermind({ secret }: MastermindProblem, { reason, extracted }: Verdict): Shape {
  const guess = reason.endsWith('_answer') ? '' : String(extracted);
  const { exact, misplaced } = scoreGuess(secret, guess);
  const row = Math.max(secret.length, 2) * PEG;
  const secretLeft = row + secret.length * KEY + PEG;
  const keys = range(exact + misplaced).map((key) => {
    const fill = key < exact ? 'currentColor' : 'none';
    return shape('circle', { cx: row + (key + 1) * KEY, cy: 17, r: 4.5, fill, stroke: 'currentColor' });
  });
  const caption = (text: string, left: number): Shape =>
    shape('text', { x: left + row / 2, y: 44, 'font-size': 11 }, text);
  return picture(secretLeft + row, 50, `The secret is ${secret}, and the guess ${guess || 'is no code'}`, [
    ...pegs(guess, 0),
    ...keys,
    ...pegs(secret, secretLeft),
    caption(guess ? 'guess' : 'no code', 0),
    caption('secret', secretLeft),
  ]);
}
