export const wordSet = (words: string): ReadonlySet<string> => new Set(words.trim().split(/\s+/));

/** Reads lines of "canonical alias alias…" as a map from each alias. */
export function aliasTable(table: string): ReadonlyMap<string, string> {
  const rows = table.split(/[\n;]/).map((row) => row.trim().split(' '));
  return new Map(rows.flatMap(([canonical, ...aliases]) => aliases.map((alias) => [alias, canonical] as const)));
}

export const FUNCTIONS = wordSet(`sin cos tan cot sec csc sinh cosh tanh arcsin arccos arctan arccot arcsec arccsc
  exp ln log cis abs floor ceil min max gcd lcm cbrt factorial`);

/** Names that mean the same with or without a backslash. */
export const PLAIN_NAMES = aliasTable(`sqrt sqrt Sqrt; frac frac; binom binom binomial; π pi Pi; ∞ infty inf infinity
  ∞ Infinity oo; log lg; arcsin asin; arccos acos; arctan atan; csc cosec; ceil ceiling; abs Abs; θ theta; α alpha
  β beta; and and And AND; or or Or OR`);

export const COMMANDS = aliasTable(`frac dfrac tfrac cfrac nicefrac sfrac; binom dbinom tbinom; * cdot times ast
  / div; ± pm; ∓ mp; ≤ le leq leqslant leqq; ≥ ge geq geqslant geqq; < lt; > gt; ≠ ne neq; ≈ approx; ∈ in
  ∪ cup bigcup; ∩ cap; ∖ setminus backslash smallsetminus; ∅ emptyset varnothing; ℝ Reals R; ° degree circ
  | mid vert lvert rvert; : colon; ⟨ langle; ⟩ rangle; ⌊ lfloor; ⌋ rfloor; ⌈ lceil; ⌉ rceil; [ lbrack; ] rbrack
  \\{ lbrace; \\} rbrace; or lor vee; and land wedge; £ pounds; € euro; \\$ textdollar; % percent; ∠ angle; ∀ forall
  … dots ldots cdots; γ gamma; δ delta; ε epsilon varepsilon; ζ zeta; η eta; θ vartheta; κ kappa; λ lambda; μ mu
  ν nu; ξ xi; ρ rho; σ sigma; τ tau; φ phi varphi; χ chi; ψ psi; ω omega; Γ Gamma; Δ Delta; Ω Omega
  Θ Theta; Λ Lambda; Σ Sigma; Φ Phi; Ψ Psi; ħ hbar; l ell; T top`);

/** Commands that only change the look. */
export const SILENT = wordSet(`left right middle big Big bigg Bigg bigl bigr Bigl Bigr biggl biggr Biggl Biggr quad
  qquad displaystyle textstyle scriptstyle limits rm bf it small large Large thinspace enspace space`);
/** Commands whose argument is prose. */
export const TEXT_WRAPPERS = wordSet('text textbf textit textrm textsf texttt textnormal textup mbox hbox mathrm emph');
/** Commands that stand for their argument. */
export const WRAPPERS = wordSet('mathbf mathit mathsf boldsymbol bm operatorname underline boxed fbox ensuremath');
/** Commands whose argument is not shown. */
export const HIDERS = wordSet('phantom hphantom vphantom hspace color textcolor');

export const NUMBER_WORDS: ReadonlyMap<string, number> = new Map([
  ...[
    ...wordSet(`zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen
    seventeen eighteen nineteen`),
  ].map((word, n) => [word, n] as const),
  ...[...wordSet('twenty thirty forty fifty sixty seventy eighty ninety')].map((w, n) => [w, 20 + 10 * n] as const),
]);

export const SCALE_WORDS: ReadonlyMap<string, bigint> = new Map([
  ['hundred', 100n],
  ...[...wordSet('thousand million billion trillion quadrillion quintillion')].map(
    (word, k) => [word, 1000n ** BigInt(k + 1)] as const,
  ),
]);

const QUALIFIERS = wordSet(`not no never neither nor none non false wrong incorrect invalid impossible isn except
  unless but if else otherwise either maybe perhaps possibly probably guess about around approx approximately roughly
  nearly almost ish least most more less fewer greater larger smaller higher lower than over under above below between
  beyond up upwards onwards plus minus negative divided multiplied doubled halved tripled factorial mod
  modulo double twice triple half halve third quarter fourth fifth sixth seventh eighth ninth tenth twelfth
  hundredth thousandth millionth eleventh dozen score lakh crore other is was as etc versus vs sometimes myriad gross grand
  thou mil mn bn tn kilo mega giga tera milli micro nano reciprocal inverse root opposite negated quadrupled fold`);

/** Whether a word next to a number could change or hedge its value. */
export function qualifies(word: string): boolean {
  const listed = (form: string): boolean => QUALIFIERS.has(form) || NUMBER_WORDS.has(form) || SCALE_WORDS.has(form);
  const lower = word.toLowerCase();
  return (
    /(?:teenth|tieth|illion(?:th)?|illiard|googol(?:plex)?)s?$/.test(lower) ||
    listed(lower) ||
    (lower.endsWith('s') && listed(lower.slice(0, -1)))
  );
}

/** Products are written in alphabetical order or have no vowel (abc, xyz, rst); words are neither. */
export function looksLikeWord(letters: string): boolean {
  if (letters.length > 26) return true;
  if (letters.length < 3) return letters.length === 2 && /^(?:no|is|if|[A-Z][a-z])$/.test(letters);
  if (!/[aeiou]/i.test(letters)) return false;
  return (
    letters.length > 4 ||
    /^[A-Z][a-z]|^...s$/.test(letters) ||
    [...letters].some((letter, k) => k > 0 && letter <= letters[k - 1])
  );
}

/** Case is no part of a word, but it is of a genotype, a formula or a symbol: Rr, AaBb, CO, mW. */
export function foldCase(letters: string): string {
  const isCased = !/^.?(?:\p{Ll}*|\p{Lu}*)$/u.test(letters) || /^(?:(.)\1)+$/i.test(letters);
  const isWord =
    letters.length > 2 ? /[aeiouy]/i.test(letters) : /^(?:no|up|on|in|is|if|of|to|an|by|at|[ap]m)$/i.test(letters);
  return isWord && !isCased ? letters.toLowerCase() : letters;
}
