// The formulas that a question states.
import type { Answer } from '../answer.js';
import { Budget, TOO_COMPLEX, unless } from '../budget.js';
import { type Expr, keyOf } from '../expr.js';
import { MATH_LIMITS } from '../limits.js';
import { meaningsOf, scan } from '../syntax/read.js';
import { looksLikeWord, FUNCTIONS, PLAIN_NAMES } from '../syntax/vocabulary.js';

const DELIMITERS = /(?<!\\)\$+|(?<!\\)\\[[\]()]|\\(?:begin|end)\{(?:align|equation|eqnarray|gather)\*?\}/;
/** Answering with one of the choices is no copying. */
const CHOICES = /(?:^|[\s${])\(?A[).:]\}?[^]*[\s${]\(?B[).:]/;
const DRAWING = /\[asy\][^]*?(?:\[\/asy\]|$)/g;
const PROSE = /(?<![\w\\^*/+={(-])[a-zA-Z][a-zA-Z']+(?![\w^*/+={}()])|[\u3001-\u303f]+|[?\n]|[.:,](?=\s|$)/g;
/** A word with a letter that no formula has, in any script. A Greek letter or two may be variables. */
const FOREIGN_WORD =
  /[a-zA-Z]{0,30}(?:[\p{L}\p{M}](?<![a-zA-Z\p{sc=Greek}\p{sc=Common}])[\p{L}\p{M}]*)|\p{sc=Greek}{3,}|[¿¡？：，؟।]/gu;
/** Words too short to be told from a product of variables, such as "de" and "la", at either end of a formula. */
const LOOSE_LETTERS = /^(?:\s*[\p{L}']{1,12}\s+(?![\s+*/=<>^]|- )){1,9}|(?<=[\w)}])(?: [\p{L}']{1,12}){1,9}\s*$/gu;
const SHORT_WORDS = /^(?:of|to|in|by|as|at|be|on|or|it|we|do|and|for|how|why|try|fly)$/i;
const SIDES = /=|\\equiv|\\approx|\\text\{[^{}]*\}/;

const isProse = (run: string): boolean =>
  !FUNCTIONS.has(run) &&
  (!PLAIN_NAMES.has(run) || SHORT_WORDS.test(run)) &&
  (!/^[a-z]+$/i.test(run) || SHORT_WORDS.test(run) || looksLikeWord(run));

/** Each formula whole, and each side of it. Many questions set none apart, so prose is cut away from the rest too. */
function piecesOf(question: string, withSides: boolean): string[] {
  const stated = question.slice(0, MATH_LIMITS.questionLength).replace(DRAWING, ' ').split(CHOICES, 1)[0];
  const spans = stated.split(DELIMITERS).flatMap((span, index) => {
    const bare = span
      .replace(FOREIGN_WORD, '\0')
      .replace(PROSE, (run) => (isProse(run) ? '\0' : run))
      .split('\0');
    if (index % 2 === 1) return [span, ...bare];
    return [...bare, ...bare.map((piece) => piece.replace(LOOSE_LETTERS, ''))];
  });
  const lines = spans.flatMap((span) => (span.includes('\\begin') ? span : span.replaceAll('&', '').split('\\\\')));
  const pieces = withSides ? lines.flatMap((line) => [line, ...line.split(SIDES)]) : lines;
  const tidy = pieces.map((piece) => piece.replace(/(?:[\s.,;:?_]|\\[ ,;!_]|\\q?quad){1,40}$/, '').trim());
  return [...new Set(tidy)].filter((piece) => piece !== '' && piece.length <= MATH_LIMITS.answerLength);
}

/** A question's formulas have a budget of their own, so that a long question cannot make an answer too complex. */
export function formulasOf(question: string, { withSides = true } = {}): Answer[] {
  const budget = new Budget();
  return piecesOf(question, withSides)
    .sort((a, b) => b.length - a.length)
    .flatMap((piece) => unless(TOO_COMPLEX, () => meaningsOf(scan(piece), budget)) ?? [])
    .flatMap((answer) => (answer.kind === 'list' ? [answer, ...answer.items] : answer));
}

/** Whether the question has a formula by itself, as "Find 100m + n" does. It is read only if that is asked. */
export function askedFor(question: string): (expr: Expr) => boolean {
  let keys: string[] | undefined;
  const wholeFormulas = (): string[] =>
    formulasOf(question, { withSides: false }).flatMap((formula) =>
      formula.kind === 'quantity' ? keyOf(formula.expr) : [],
    );
  return (expr) => {
    keys ??= wholeFormulas();
    return keys.includes(keyOf(expr));
  };
}
