import type { Unit } from '../answer.js';
import { mayBeScale, measureOf } from './measures.js';
import { isGroup, isSymbol, isWord, spell, type Token } from './token.js';
import { aliasTable, foldCase, qualifies, wordSet } from './vocabulary.js';

const COMPOUNDS = aliasTable('mile/hour mph; km/hour kph kmh; mile/gallon mpg; kW*hour kWh');
const POWERS = aliasTable('2 square sq squared; 3 cubic cu cubed');
const IRREGULAR_PLURALS = wordSet('people children men women teeth mice geese dice sheep fish pence grade place');
/** Short units that nobody means as a product, even written against the number. */
const NEVER_PRODUCTS = wordSet('mm cm km kg ft ml mL lb lbs oz hr hrs mph kph pct');
const FILLERS = wordSet('of the an to in total');
const LONGEST = 12;

/** Whether the unit starts at this token beyond doubt. */
export function startsUnit(next: Token, following?: Token): boolean {
  if (isSymbol(next, 'frac')) return following?.items[0]?.prose === true && following.items[0].kind === 'letters';
  // Data sets write "12 (jars)".
  if (isGroup(next, '()')) {
    const [first] = next.items;
    const isSetApart = next.prose || (next.spaced && first?.kind === 'letters' && first.text.length > 1);
    return isSetApart && first !== undefined && startsUnit({ ...first, prose: true });
  }
  if (next.kind === 'symbol') return next.text !== '°' && next.text !== '%' && measureOf(next.text) !== undefined;
  if (next.kind !== 'letters') return false;
  if (NEVER_PRODUCTS.has(next.text) || ((next.prose || next.text.length > 2) && measureOf(next.text))) return true;
  if (next.spaced && /^(?:sq|cu|in|deg|ft)$/.test(next.text)) return true;
  // Outside \text, a short run such as the Rr of 2 Rr is a product.
  return isWord(next) && (next.prose || (next.spaced && next.text.length > 3));
}

function wordsOf(tokens: Token[]): string[] {
  return tokens.flatMap((next, k) => {
    if (next.kind === 'group') return [...(isSymbol(tokens[k - 2], 'frac') ? ['/'] : []), ...wordsOf(next.items)];
    if (next.kind === 'symbol' && ['frac', '.', '*'].includes(next.text)) return [];
    if (isSymbol(next, '-') && isWord(tokens[k - 1]) && isWord(tokens[k + 1])) return [];
    return (
      COMPOUNDS.get(next.text)
        ?.split(/(\/)|\*/)
        .filter(Boolean) ?? [next.kind === 'letters' ? next.text : spell([next])]
    );
  });
}

/** The tokens after a number as its unit, or undefined if they are anything else. */
export function readUnit(tokens: Token[]): Unit | undefined {
  const words = wordsOf(tokens);
  if (words.length > LONGEST) return undefined;
  const measures: { name: string; power: number }[] = [];
  const nouns: string[] = [];
  let nounsBefore = 0;
  let side = 1;
  let pending = 1;
  let plural = false;
  for (let k = 0; k < words.length; k++) {
    const word = words[k].toLowerCase();
    const name = measureOf(words[k]);
    const power = Number(POWERS.get(word));
    const last = measures.at(-1);
    if (word === '/' || word === 'per') {
      if (k + 1 === words.length) return undefined;
      side = -1;
    } else if (word === '^') {
      const sign = words[k + 1] === '-' && ++k ? -1 : 1;
      if (!last || !/^[1-4]$/.test(words[++k] ?? '')) return undefined;
      last.power *= sign * Number(words[k]);
    } else if (word === 'squared' || word === 'cubed') {
      if (!last) return undefined;
      last.power *= power;
    } else if (power) pending = power;
    else if (name && !(word === 'in' && k > 0 && k + 1 < words.length && /^[a-z]/.test(words[k + 1]))) {
      if (measures.length === 0) nounsBefore = nouns.length;
      measures.push({ name, power: side * pending });
      pending = 1;
    } else if (!/^[a-z]{2,}$/.test(word) || qualifies(word)) return undefined;
    else {
      plural ||= /^.{2,}[^su]s$/.test(word) || IRREGULAR_PLURALS.has(word);
      if (!FILLERS.has(word)) nouns.push(foldCase(words[k]).replace(/(?<=..)(?:ies|es|s|y|e)$/, ''));
    }
  }
  if (pending > 1 || nouns.length > 4 || nouns.length + measures.length === 0) return undefined;
  if (measures.length === 0) return { words: nouns, measure: false, safe: plural };
  const named = measures.map(({ name, power }) => (power === 1 ? name : `${name}^${power}`));
  // "Degrees Celsius" is a temperature, not an angle.
  const temperature = named.length === 2 && named[0] === '°' && /^(?:celsius|fahrenheit|K)$/.test(named[1]);
  const before = nouns.slice(0, nounsBefore);
  const after = nouns.slice(nounsBefore);
  return {
    words: named.slice(temperature ? 1 : 0).sort(),
    before,
    after,
    measure: true,
    safe: !named.some(mayBeScale),
  };
}
