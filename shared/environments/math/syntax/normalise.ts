// Rewrites that need no structure. Input is at most MATH_LIMITS.answerLength long, and no pattern nests repetition.

const SUPERSCRIPTS = /[⁰¹²³⁴-⁹⁺⁻⁽⁾ⁿⁱˣʸᵏᵐ]+/g;
const SUBSCRIPTS = /[₀-₉₊₋ₙₖ]+/g;
const VULGAR_FRACTIONS = /[¼-¾⅐-⅞]/g;

const LOOKALIKES: [RegExp, string][] = [
  [/[−–—‐‑]/g, '-'],
  [/[×·⋅∙∗]/g, '*'],
  [/[÷⁄∕]/g, '/'],
  [/[º˚∘]/g, '°'],
  [/[⩽≦]/g, '≤'],
  [/[⩾≧]/g, '≥'],
  [/[〈〈]/g, '⟨'],
  [/[〉〉]/g, '⟩'],
  [/∣/g, '|'],
  [/或者?/g, ' or '],
  [/[且和]/g, ' and '],
  [/、/g, ','],
  [/[“”]/g, '"'],
  [/µ/g, 'μ'],
  [/\u2126/g, 'Ω'],
  [/ℏ/g, 'ħ'],
  [/√/g, '\\sqrt '],
  [/∛/g, '\\sqrt[3]'],
  [/∜/g, '\\sqrt[4]'],
  [/ℝ/g, '\\Reals '],
  [/ℤ/g, '\\Z '],
  [/ℕ/g, '\\N '],
  [/[\u200b-\u200d\u2060\ufeff]/g, ' '],
];

function fromUnicode(text: string): string {
  for (const [pattern, replacement] of LOOKALIKES) text = text.replace(pattern, replacement);
  // These go first: NFKC alone would turn 2² into 22.
  return text
    .replace(SUPERSCRIPTS, (run) => `^{${run.normalize('NFKC').replaceAll('−', '-')}}`)
    .replace(SUBSCRIPTS, (run) => `_{${run.normalize('NFKC').replaceAll('−', '-')}}`)
    .replace(VULGAR_FRACTIONS, (sign) => `\\frac{${sign.normalize('NFKC').replace('⁄', '}{')}}`)
    .replace(/[\uff01-\uff5e\u2000-\u200a\u202f\u2026\u2103\u2109\u{1d400}-\u{1d7ff}]/gu, (c) => c.normalize('NFKC'));
}

/** Undoes what a string literal does to LaTeX: `\f` and `\t` read as controls, or every backslash doubled. */
function repairEscapes(text: string): string {
  text = text.replace(/\f(?=rac)/g, '\\f').replace(/\t(?=ext|imes|frac|heta)/g, '\\t');
  return /(?<!\\)\\begin/.test(text) ? text : text.replace(/\\\\(?=[a-zA-Z]{2}|\\\\)(\\\\)?/g, '\\$1');
}

const digitsOf = (text: string): string => text.replace(/\D/g, '');

/** 0.333... as 0.(3), if a block is written at least three times. */
function fromEllipsis(all: string, digits: string): string {
  for (let size = 1; size * 3 <= digits.length; size++) {
    const block = digits.slice(-size);
    if (digits.endsWith(block.repeat(3))) return `.${digits}(${block})`;
  }
  return all;
}

function joinNumbers(text: string): string {
  return (
    text
      .replace(/(?<![\d._^])\d{1,3}(?:(?:\{,\}|,\\! ?|\\,)\d{3}){1,40}(?!\d)/g, digitsOf)
      // Plain spaces group digits only at the start: elsewhere they part arguments, as in \log_2 128.
      .replace(/(?<=^|[=$] ?|^-)[1-9]\d{0,2}(?:(?:\\? |~)\d{3}){1,40}(?![\d/])/g, digitsOf)
      .replace(/(?<=\d)\{,\}(?=\d)/g, '.')
      .replace(/(?<=\d)\.(?=[/*])/g, '')
      .replace(/\.(\d{0,60}) ?\\(?:overline|bar) ?(?:\{ ?(\d+) ?\}|(\d))/g, '.$1($2$3)')
      .replace(/\.(\d{0,60})(\\dot ?\{?\d\}?(?:\d{0,60}\\dot ?\{?\d\}?)?)/g, (_, fixed: string, dotted: string) => {
        return `.${fixed}(${digitsOf(dotted)})`;
      })
      .replace(/\.(\d{0,60}?)((?:\d[\u0304\u0305\u0307]){1,60})/g, (_, fixed: string, barred: string) => {
        return `.${fixed}(${digitsOf(barred)})`;
      })
      .replace(/\.(\d{3,60}) ?(?:\.\.\.|\\[lc]?dots)/g, fromEllipsis)
  );
}

const REWRITES: [RegExp, string][] = [
  [/\^ ?(?:\{ ?(?:\\circ|°) ?\}|\\circ(?![a-zA-Z])|°)/g, '°'],
  // Ordinals: 12^{\text{th}}, 12\text{th}, 12th.
  [/(?<=\d)\^\{(?:\\(?:text|mathrm) ?\{ ?(?:st|nd|rd|th)\}|st|nd|rd|th)\}/g, ' '],
  [/(?<=\d)\^?\\(?:text|mathrm) ?\{ ?(?:st|nd|rd|th)\}|(?<=1)st\b|(?<=2)nd\b|(?<=3)rd\b|(?<=\d)th\b/g, ' '],
  [/\\math(?:bb|bf) ?(?:\{ ?R ?\}|R)/g, '\\Reals '],
  [/\\mathbb ?(?:\{ ?([A-Z]) ?\}|([A-Z]))/g, '\\$1$2 '],
  // The height of a matrix row.
  [/\\\\ ?\[[\d.]+(?:pt|ex|em|mm)\]/g, '\\\\'],
  [/(?<![\w)}])(?:\{\})?[_^]\{?(\d+)\}? ?C_(?:\{(\d+)\}|(\d+))/g, '\\binom{$1}{$2$3}'],
  // The open ends of ]0, 1[.
  [/^\](?=[^[\],]*,[^[\],]*[[\]]$)/, '('],
  [/^([[(][^[\],]*,[^[\],]*)\[$/, '$1)'],
  [/(?<=\d) [xX] (?=10 ?\^)/g, '*'],
  [/(?<=^|[ =])\+-(?= )|(?<=^|= ?)\+-/g, '±'],
  // A segment.
  [/\\overline ?\{([A-Z]{2})\}/g, '$1'],
  // HTML and Markdown.
  [/<sup>([^<>]{1,40})<\/sup>/g, '^{$1}'],
  [/<sub>([^<>]{1,40})<\/sub>/g, '_{$1}'],
  [/^\*\*(.+)\*\*$/, '$1'],
];

/** Few answers have any of these marks, so the rewrites that need one are tried only then. */
const RARE_MARKS = /["'`μΩ]|[A-E]\}?[.:]|[phy]\.[a-z]|C\}?_|\\(?:begin|mu|Omega|odot)/;
const RARE_REWRITES: [RegExp, string][] = [
  // Quotes around the whole.
  [/^(\\text\w* ?\{ ?)?(["'`])([^"'`]+)\2( ?\})?$/, '$1$3$4'],
  // "B. 17" and "B: 17".
  [/^(\\(?:text|math)\w* ?\{ ?)?([A-E])(\}?)[.:](?=[ }]|\\[ ,;])/, '$1($2)$3'],
  // Python's libraries, whose log is the natural one.
  [/\b(?:np|numpy|math|sp|sympy)\.log\b/g, 'ln'],
  [/\b(?:np|numpy|math|sp|sympy)\.(?=[a-z])/g, ''],
  [/(?<![\w\\])(?:\\(?:text|mathrm) ?\{C\}|C)_(?![12]\^|\{[12]\})(\{[^{}]+\}|\w)\^(\{[^{}]+\}|\w)/g, '\\binom{$1}{$2}'],
  [
    /\\left ?\\\{ ?\\begin\{(array|aligned)\}(?:\{[lcr]+\})?(.*)\\end\{\1\} ?\\right ?\./,
    '\\begin{cases}$2\\end{cases}',
  ],
  // Units that are set partly as mathematics.
  [/(?:\\mu|μ)(?: |\\,)?\\(?:text|mathrm) ?\{[ ~]?/g, '\\text{ u'],
  [/(?<=\\(?:text|mathrm) ?\{[ ~]?)(?:\\mu ?|μ)(?=[a-zA-Z])/g, 'u'],
  [/(?<=\d )μ([mgsLAF])$/, '\\text{ u$1}'],
  [
    /(?<=[\d}])(?: |\\[ ,;]|~){1,4}(?:\\(?:text|mathrm) ?\{[ ~]?([kMm])\}|([kMm]))? ?(?:\\Omega|Ω)$/,
    '\\text{ $1$2ohm}',
  ],
  [/(?<=[\d}])(?: |\\[ ,;]|~){0,4}(?:\\(?:text|mathrm) ?\{[ ~]?([MLR])\}|([MLR]))_\{?\\odot\}?$/, '\\text{ $1$2sun}'],
];

export function normalise(text: string): string {
  if (/^[-+/\d]+$/.test(text) && !text.includes('+-')) return text;
  if (/[^\0-\x7f]/.test(text)) text = fromUnicode(text);
  if (/[\t\f]|\\\\/.test(text)) text = repairEscapes(text);
  text = text.replace(/\s+/g, ' ').trim();
  if (/[.,~]|\d\\? \d/.test(text)) text = joinNumbers(text);
  const rewrites = RARE_MARKS.test(text) ? [...REWRITES, ...RARE_REWRITES] : REWRITES;
  for (const [pattern, replacement] of rewrites) text = text.replace(pattern, replacement);
  return text;
}
