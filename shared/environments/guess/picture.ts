import { range } from '../../arrays.js';
import type { Verdict } from '../environment.js';
import { COLOURS, picture, type Shape, shape } from '../picture.js';
import type { GuessProblem } from './problem.js';

const CELL = 24;
const MOST_CELLS = 16;

/** The numbers in a row, with the guess, the secret and what the verdict rules out. A long range has several a cell. */
export function drawGuess({ lowest, numbers, secret }: GuessProblem, { correct, reason, extracted }: Verdict): Shape {
  const each = Math.ceil(numbers / MOST_CELLS);
  const cellOf = (number: number): number => Math.floor((number - lowest) / each);
  const centre = (cell: number): number => (cell + 1) * CELL;
  const count = cellOf(lowest + numbers - 1) + 1;
  const guessed = extracted === null ? NaN : cellOf(Number(extracted));

  const cells = range(count).flatMap((cell) => {
    const isOut = (reason === 'too_low' && cell < guessed) || (reason === 'too_high' && cell > guessed);
    const box = { x: centre(cell) - CELL / 2 + 1, y: 4, width: CELL - 2, height: CELL, rx: 4 };
    const label = { x: centre(cell), y: 20, 'font-size': 11 };
    const [boxLook, labelLook]: Shape['attributes'][] =
      cell === guessed
        ? [{ fill: correct ? COLOURS.right : COLOURS.wrong }, { fill: '#fff' }]
        : [{ opacity: isOut ? 0.03 : 0.15 }, { opacity: isOut ? 0.35 : 1 }];
    return [
      shape('rect', { ...box, ...boxLook }),
      shape('text', { ...label, ...labelLook }, String(lowest + cell * each)),
    ];
  });
  const marker = shape('text', { x: centre(cellOf(secret)), y: 42, 'font-size': 11 }, 'secret');
  return picture(centre(count), 48, `The secret is ${secret}, and the guess ${extracted ?? 'is missing'}`, [
    ...cells,
    marker,
  ]);
}
