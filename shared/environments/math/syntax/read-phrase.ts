import { quantity, type Answer, type Clock } from '../answer.js';
import { unless, type Budget } from '../budget.js';
import { integer } from '../expr.js';
import { gcd } from '../numeric/rational.js';
import { readExpr } from './read-expr.js';
import { readRatio } from './read-quantity.js';
import { isGroup, isWord, spell, UNREADABLE, type Token } from './token.js';
import { foldCase, NUMBER_WORDS } from './vocabulary.js';

// Answers that are recognised by their spelling, not built from parts.

const LONGEST = 14;
const CLOCK = /^(\d\d?)(?: : ([0-5]\d)(?: : ([0-5]\d))?)?(?: ([ap])(?: \. | )?m(?: \.)?| (o ' clock))?$/i;
const NUMERAL = /^(- )?\(?([\dA-Za-z. ]+?)\)? (?:_|(?:in )?base) [{(]*(?:base )?(\d\d?|[a-z]+)[})]*$/;
const NOTHING = /^(?:∅|\\\{\\\}|none|(?:the )?empty(?: set)?|no (?:real )?(?:solution|root)s?)$/i;
const EVERYTHING = /^(?:ℝ|(?:all |any )?(?:the )?real(?:s| numbers?| values))$/i;

const infinity = (sign: 1 | -1): Answer => ({ kind: 'infinity', sign });

function readClock(tokens: Token[], text: string, budget: Budget): Clock | undefined {
  if (/^(?:12 )?(?:noon|midnight)$/.test(text)) {
    return { kind: 'clock', hour: 12, seconds: 0, half: text.endsWith('noon') ? 'p' : 'a' };
  }
  const [, hours, minutes, seconds, letter, oClock] = CLOCK.exec(text) ?? [];
  const hour = Number(hours);
  if (!(minutes || letter || oClock) || hour > (letter ? 12 : 24)) return undefined;
  const clock: Clock = { kind: 'clock', hour, seconds: Number(minutes ?? 0) * 60 + Number(seconds ?? 0) };
  if (letter) return { ...clock, half: letter.toLowerCase() === 'a' ? 'a' : 'p' };
  if (/^0[1-9]$/.test(hours)) return { ...clock, half: 'a' };
  if (oClock || /(?:^| )0/.test(text)) return clock;
  // A ratio is given in lowest terms, so 4:30 is a time.
  const common = [hours, minutes, seconds ?? 0].map(BigInt).reduce((a, b) => gcd(a, b, budget));
  return common === 1n ? { ...clock, ratio: readRatio(tokens, budget) } : clock;
}

function readNumeral(text: string): Answer | undefined {
  const [, minus, written, subscript] = NUMERAL.exec(text) ?? [];
  if (!written || !/\d|^[A-F]{2,}$/i.test(written) || /\d \d|\..*\.|\.$/.test(written)) return undefined;
  const base = NUMBER_WORDS.get(subscript) ?? Number(subscript);
  const digits = written.replaceAll(' ', '').toUpperCase();
  // The check on digits keeps 2x_1 and 3a_2 as products.
  if (!(base >= 2 && base <= 36) || ![...digits].every((c) => c === '.' || parseInt(c, 36) < base)) return undefined;

  return { kind: 'numeral', digits: (minus ? '-' : '') + digits.replace(/^0+(?=\w)/, ''), base };
}

function readNumberWords(text: string): Answer | undefined {
  const values = text.split(/ - | /).map((word) => NUMBER_WORDS.get(word.toLowerCase()) ?? NaN);
  const [first, second = 0] = values;
  const valid = values.length === 1 || (values.length === 2 && first >= 20 && second > 0 && second < 10);
  return valid && first >= 0 ? quantity(integer(first + second)) : undefined;
}

function readLetter(tokens: Token[]): Answer | undefined {
  if (tokens.length === 2 && /^(?:option|choice)$/i.test(tokens[0].text)) tokens = tokens.slice(1);
  const bracketed = isGroup(tokens[0], '()');
  const inside = tokens.length === 1 && bracketed ? tokens[0].items : tokens;
  if (inside.length !== 1 || inside[0].kind !== 'letters' || !/^[a-zA-Z]$/.test(inside[0].text)) return undefined;
  return { kind: 'letter', letter: inside[0].text, marked: bracketed || inside[0].prose };
}

function readWords(tokens: Token[], budget: Budget): Answer | undefined {
  if (!tokens.every((next) => next.kind === 'letters')) return undefined;
  // Capitals in a row name a segment or an order: CBAD is not ABCD.
  const isName = tokens.length === 1 && /^[A-Z]{2,}$/.test(tokens[0].text);
  if (!isName && !tokens.some(isWord)) return undefined;
  const words = tokens.length > 1 && /^(?:an?|the|An|The)$/.test(tokens[0].text) ? tokens.slice(1) : tokens;
  const text = words
    .map((word) => (words.length > 1 && word.text.length === 1 ? word.text.toLowerCase() : foldCase(word.text)))
    .join(' ');
  return { kind: 'text', text, product: unless(UNREADABLE, () => readExpr(tokens, budget)) };
}

export function readPhrase(tokens: Token[], budget: Budget): Answer | undefined {
  if (tokens.length > LONGEST || tokens.some((next) => next.items.length > LONGEST)) return readWords(tokens, budget);
  const text = spell(tokens);
  budget.spend(10 + text.length);
  if (/^(?:\+ |positive )?∞$/.test(text)) return infinity(1);
  if (/^(?:-|negative) ∞$/.test(text)) return infinity(-1);
  if (NOTHING.test(text)) return { kind: 'list', items: [], joiner: ',', braces: true };
  if (EVERYTHING.test(text)) return { kind: 'tuple', brackets: '()', items: [infinity(-1), infinity(1)] };
  return (
    readLetter(tokens) ??
    readClock(tokens, text, budget) ??
    (text.length < 200 ? readNumeral(text) : undefined) ??
    readNumberWords(text) ??
    readWords(tokens, budget)
  );
}
