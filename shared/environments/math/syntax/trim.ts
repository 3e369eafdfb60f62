// Words and conditions around an answer that do not change it.
import { isGroup, isSymbol, isWord, spell, type Token } from './token.js';

const LEAD_IN = /^(?:(?:the )?(?:final )?(?:answer|solution|result)s? (?:is|are|:)(?: :)?|only|exactly)$/i;
const FOR_ALL = /^for (?:all|every|any)(?: positive)?(?: real| natural)?(?: integers?| numbers?)? [a-z](?: ∈ ℝ)?$/;

const OPENING = String.raw`(?:(?:where|with|for|for (?:all|any|every|some|an?)|∀) )`;
const KIND = String.raw`(?:arbitrary )?(?<kind>integer|constant|real(?: number| constant)?)`;
const CONDITIONS = [
  String.raw`${OPENING}?(?<name>[a-zA-Z]) ∈ (?<kind>ℝ|R|\\Z|Z)`,
  String.raw`${OPENING}${KIND} (?<name>[a-zA-Z])`,
  String.raw`${OPENING}?(?<name>[a-zA-Z]) (?:is )?(?:an?|any|some) ${KIND}`,
  String.raw`∀ (?<name>[a-z])`,
].map((pattern) => new RegExp(`^${pattern}$`));
const LONGEST_CONDITION = 8;

const textOf = (tokens: Token[]): string => tokens.map((next) => next.text).join(' ');

export function withoutStop(tokens: Token[]): Token[] {
  return ['.', ',', ';'].some((mark) => isSymbol(tokens.at(-1), mark)) ? tokens.slice(0, -1) : tokens;
}

const uses = (tokens: Token[], name: string): boolean =>
  tokens.some(
    (next) => (next.kind === 'letters' && !isWord(next) && next.text.includes(name)) || uses(next.items, name),
  );

function withLetter(tokens: Token[], from: string, to: string): Token[] {
  return tokens.map((next) => ({
    ...next,
    text: next.kind === 'letters' && next.text === from ? to : next.text,
    items: withLetter(next.items, from, to),
  }));
}

/** Without a closing "k ∈ ℤ" or "for some constant c", if it says only what such a letter usually means. */
function withoutCondition(tokens: Token[]): Token[][] {
  const last = tokens.at(-1);
  const bracketed = last?.spaced && isGroup(last, '()') ? [{ at: tokens.length - 1, clause: last.items }] : [];
  const starts = Array.from(
    { length: Math.min(LONGEST_CONDITION, tokens.length - 1) },
    (_, k) => tokens.length - 1 - k,
  );
  for (const { at, clause } of [
    ...bracketed,
    ...starts.reverse().map((start) => ({ at: start, clause: tokens.slice(start) })),
  ]) {
    const text = textOf(clause);
    const { name, kind = 'real' } = CONDITIONS.map((pattern) => pattern.exec(text)).find(Boolean)?.groups ?? {};
    const body = withoutStop(tokens.slice(0, at));
    const isApart = body.length < at || tokens[at].spaced || tokens[at].prose;
    if (!name || !isApart || !uses(body, name)) continue;
    const isInteger = /Z|integer/.test(kind);
    // "x > 2, x ∈ ℤ" and "2k, k ∈ ℝ" say more than their first parts.
    if (kind !== 'constant' && isInteger !== /[kmn]/.test(name)) continue;
    if (
      isInteger &&
      body.some((next, k) => next.text === name && [-1, 1].some((side) => /^[<>≤≥=≠]$/.test(body[k + side]?.text)))
    )
      continue;
    // Its letter is the writer's choice.
    return isInteger && name !== 'k' && !uses(body, 'k') ? [body, withLetter(body, name, 'k')] : [body];
  }
  return [tokens];
}

/** Without an opening "the answer is", or a closing "for all x" or full stop. There may be several readings. */
export function trimmed(tokens: Token[]): Token[][] {
  tokens = withoutStop(tokens);
  const clause = tokens.findLastIndex((next) => next.text === 'for');
  if (clause > 0 && FOR_ALL.test(textOf(tokens.slice(clause)))) tokens = withoutStop(tokens.slice(0, clause));
  for (let start = isWord(tokens[0]) ? Math.min(5, tokens.length - 1) : 0; start > 0; start--) {
    if (LEAD_IN.test(spell(tokens.slice(0, start)))) return trimmed(tokens.slice(start));
  }
  const mayHaveCondition = (next: Token): boolean =>
    /^(?:[∈∀]|integer|constant|real)$/.test(next.text) || next.items.some(mayHaveCondition);
  return tokens.slice(-LONGEST_CONDITION).some(mayHaveCondition) ? withoutCondition(tokens) : [tokens];
}
