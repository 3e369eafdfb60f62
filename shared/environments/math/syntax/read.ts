import type { Answer } from '../answer.js';
import { TOO_COMPLEX, unless, type Budget } from '../budget.js';
import { MATH_LIMITS } from '../limits.js';
import { normalise } from './normalise.js';
import { readAnswer } from './read-answer.js';
import { spell, UNREADABLE, type Token } from './token.js';
import { tokenise } from './tokenise.js';
import { trimmed } from './trim.js';

/** Text cut into tokens: what can be known about it without any arithmetic. */
export interface Source {
  text: string;
  /** Empty if its brackets do not pair up. */
  readings: Token[][];
}

export function scan(written: string): Source {
  const text = normalise(written);
  // Unicode shorthand grows when spelled out: ½ is 11 characters.
  if (text.length > 2 * MATH_LIMITS.answerLength) throw TOO_COMPLEX;
  // "C)" is a choice, not a stray bracket.
  const readings = unless(UNREADABLE, () => tokenise(/^[A-E]\)/.test(text) ? `(${text}` : text));
  return { text, readings: (readings ?? []).flatMap(trimmed) };
}

export function isBlank({ readings }: Source): boolean {
  return readings[0]?.length === 0;
}

/** Equal for texts that differ only in spacing, fonts and the case of words. */
export function spellingOf({ text, readings }: Source): string {
  return readings.length > 0 ? spell(readings[0]) : text.replace(/ |\$/g, '');
}

export function meaningsOf(source: Source, budget: Budget): Answer[] {
  budget.spend(10 * source.text.length);
  if (source.readings.length === 0) return [{ kind: 'text', text: spellingOf(source) }];
  return source.readings.map((tokens) => readAnswer(tokens, budget));
}
