// Units of measure by any of their names. A symbol's case matters: MW is not mW.
import { aliasTable } from './vocabulary.js';

/** In any case, and in the plural. */
const NAMES =
  aliasTable(`mm mm; cm cm; dm dm; m m meter metre; km km; inch in inch inche; foot ft foot feet; yard yd yard
  mile mi mile; acre acre; hectare ha hectare; unit unit; mg mg; g g gm gram; kg kg; pound lb pound £; ounce oz ounce
  ton ton; tonne tonne; mL ml; L l liter litre; gallon gal gallon; quart qt quart; pint pint; cup cup; ms ms
  s s sec second; minute min minute; hour h hr hour; day day; week week; month month; yr yr year; dollar dollar usd \\$
  cent cent ¢; euro euro eur €; yuan yuan ¥; yen yen; rupee rupee ₹; ° ° deg degree; % % percent percentage pct
  radian rad radian; celsius celsius; fahrenheit fahrenheit; K kelvin; N newton; J joule; W watt; V volt; ohm ohm
  Hz hz hertz; A amp ampere; Pa pascal; mol mol mole; C coulomb; F farad; T tesla; H henry; Wb weber; eV electronvolt
  pc parsec; cal cal calorie; erg erg; bar bar; atm atm atmosphere; torr torr; mmHg mmhg; psi psi; amu amu; AU au
  ly ly lightyear; arcsec arcsec arcsecond; arcmin arcmin arcminute; Å å angstrom; um micron; rpm rpm; dB decibel
  ppm ppm; gauss gauss; dyne dyn dyne; byte byte; bit bit; Msun msun; Lsun lsun; Rsun rsun; sr sr steradian`);
/** Alone, C and F are temperatures. */
const LETTERS = aliasTable('celsius C; fahrenheit F');
const SYMBOL =
  /^[TGMkdcmunpf]?(?:m|g|s|A|K|mol|Hz|N|Pa|J|W|Wh|C|V|F|ohm|Wb|T|H|L|eV|pc|Da|bar|B|Gy|Sv|Bq|cal|yr|M|Jy)$/;
const PREFIXES = aliasTable(
  'T tera; G giga; M mega; k kilo; d deci; c centi; m milli; u micro; n nano; p pico; f femto',
);
const PREFIXED = new RegExp(`^(${[...PREFIXES.keys()].join('|')})(.+)$`);

const named = (lower: string): string | undefined =>
  NAMES.get(lower) ?? (lower.length > 2 ? NAMES.get(lower.replace(/s$/, '')) : undefined);

/** The one name of the unit that `word` spells. */
export function measureOf(word: string): string | undefined {
  const exact = LETTERS.get(word) ?? SYMBOL.exec(word)?.[0];
  if (exact || word.length === 1) return exact ?? NAMES.get(word === 'Å' ? 'å' : word);
  const lower = word.toLowerCase();
  const [, prefix, rest = ''] = PREFIXED.exec(lower) ?? [];
  const base = rest.length > 2 ? named(rest) : undefined;
  return named(lower) ?? (base && PREFIXES.get(prefix) + base);
}

/** M, B and T also stand for a million, a billion and a trillion. */
export const mayBeScale = (measure: string): boolean => /^[MBT]$/.test(measure);
