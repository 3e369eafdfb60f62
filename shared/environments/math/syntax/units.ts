import type { Unit } from '../answer.js';
import { isGroup, isSymbol, isWord, spell, type Token } from './token.js';
import { aliasTable, qualifies, wordSet } from './vocabulary.js';

const MEASURES = aliasTable(`mm mm millimeter millimetre; cm cm centimeter centimetre; dm dm decimeter decimetre
  m m meter metre; km km kilometer kilometre; inch in inch inche; foot ft foot feet; yard yd yard; mile mi mile
  acre acre; hectare ha hectare; unit unit; mg mg milligram; g g gm gram; kg kg kilogram; pound lb pound £; ounce oz ounce
  ton ton; tonne tonne; ml ml milliliter millilitre; l l liter litre; gallon gal gallon; quart qt quart; pint pint
  cup cup; ms ms millisecond; s s sec second; minute min minute; hour h hr hour; day day; week week; month month
  year yr year; dollar dollar usd \\$; cent cent ¢; euro euro eur €; yuan yuan ¥; yen yen; rupee rupee ₹
  ° ° deg degree; % % percent percentage pct; radian rad radian; celsius celsius; fahrenheit fahrenheit
  kelvin kelvin; newton newton; joule joule; watt watt; volt volt; ohm ohm; hertz hz hertz`);
const CAPITALS = aliasTable('l L; celsius C; fahrenheit F; newton N; joule J; watt W; volt V');
const COMPOUNDS = aliasTable('mile/hour mph; km/hour kph kmh; mile/gallon mpg');
const POWERS = aliasTable('2 square sq squared; 3 cubic cu cubed');
const IRREGULAR_PLURALS = wordSet('people children men women teeth mice geese dice sheep fish pence grade place');
/** Short units that nobody means as a product, even written against the number. */
const NEVER_PRODUCTS = wordSet('mm cm km kg ft ml mL lb lbs oz hr hrs mph kph pct');
const LONGEST = 12;

function measureOf(word: string): string | undefined {
  if (word.length === 1) return MEASURES.get(word) ?? CAPITALS.get(word);
  const lower = word.toLowerCase();
  return MEASURES.get(lower) ?? (lower.length > 2 ? MEASURES.get(lower.replace(/s$/, '')) : undefined);
}

/** Whether the unit starts at this token beyond doubt. */
export function startsUnit(next: Token, following?: Token): boolean {
  if (isSymbol(next, 'frac')) return following?.items[0]?.prose === true && following.items[0].kind === 'letters';
  if (isGroup(next, '()')) return next.prose && next.items.length === 1 && startsUnit(next.items[0]);
  if (next.kind === 'symbol') return next.text !== '°' && next.text !== '%' && MEASURES.has(next.text);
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
    return COMPOUNDS.get(next.text)?.split(/(\/)/) ?? [next.kind === 'letters' ? next.text : spell([next])];
  });
}

/** The tokens after a number as its unit, or undefined if they are anything else. */
export function readUnit(tokens: Token[]): Unit | undefined {
  const words = wordsOf(tokens);
  if (words.length > LONGEST) return undefined;
  const measures: { name: string; power: number }[] = [];
  const nouns: string[] = [];
  let [side, pending, plural] = [1, 1, false];
  for (let k = 0; k < words.length; k++) {
    const word = words[k].toLowerCase();
    const [name, power, last] = [measureOf(words[k]), Number(POWERS.get(word)), measures.at(-1)];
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
      measures.push({ name, power: side * pending });
      pending = 1;
    } else if (!/^[a-z]{2,}$/.test(word) || qualifies(word)) return undefined;
    else {
      plural ||= /^.{2,}[^su]s$/.test(word) || IRREGULAR_PLURALS.has(word);
      nouns.push(word.replace(/(?<=..)(?:ies|es|s|y|e)$/, ''));
    }
  }
  if (pending > 1 || nouns.length > 4 || nouns.length + measures.length === 0) return undefined;
  if (measures.length === 0) return { words: nouns, measure: false, safe: plural };
  const named = measures.map(({ name, power }) => (power === 1 ? name : `${name}^${power}`));
  // "Degrees Celsius" is a temperature, not an angle.
  const temperature = named.length === 2 && named[0] === '°';
  return { words: named.slice(temperature ? 1 : 0).sort(), measure: true, safe: true };
}
