// SQL as tokens: enough to find a clause or a comparison. SQLite itself says whether a query is valid.

export const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;
export const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;

export interface Token {
  /** A `name` is in quotes or brackets, and a `word` is bare. */
  kind: 'string' | 'name' | 'number' | 'word' | 'symbol';
  text: string;
  /** Without its quotes. */
  value: string;
  /** The text in lower case, to compare with keywords and symbols. */
  key: string;
  start: number;
  end: number;
  /** How many brackets enclose it. A bracket is outside itself. */
  depth: number;
}

const PATTERNS = {
  comment: /--.*|\/\*[^]*?(?:\*\/|$)/,
  string: /'(?:[^']|'')*'/,
  name: /"(?:[^"]|"")*"|`(?:[^`]|``)*`|\[[^\]]*\]/,
  number: /0x[\da-f]+|(?:\d[\d_]*\.?\d*|\.\d+)(?:e[+-]?\d+)?/,
  word: /[a-z_\u0080-\uffff][\w$\u0080-\uffff]*/,
  symbol: /->>?|<<|>>|<>|[<>=!]=|\|\||\S/,
};
const KINDS = Object.keys(PATTERNS) as (keyof typeof PATTERNS)[];
const TOKEN = new RegExp(KINDS.map((kind) => `(${PATTERNS[kind].source})`).join('|'), 'gi');

function unquoted(text: string): string {
  const [quote] = text;
  const inner = text.slice(1, -1);
  return quote === '[' ? inner : inner.replaceAll(quote + quote, quote);
}

export function tokensOf(sql: string): Token[] {
  const tokens: Token[] = [];
  let depth = 0;
  for (const match of sql.matchAll(TOKEN)) {
    const [text, ...groups] = match;
    const kind = KINDS[groups.findIndex(Boolean)];
    if (kind === 'comment') continue;
    if (text === ')') depth--;
    const value = kind === 'string' || kind === 'name' ? unquoted(text) : text;
    const start = match.index;
    tokens.push({ kind, text, value, key: text.toLowerCase(), start, end: start + text.length, depth });
    if (text === '(') depth++;
  }
  return tokens;
}

/** The index of the bracket that encloses the token at `at`, or -1. */
export const openingOf = (tokens: Token[], at: number): number =>
  tokens.findLastIndex(({ depth }, index) => index < at && depth < tokens[at].depth);

/** Whether the token is a column's or a table's name in any spelling, or a keyword. */
export const isIdentifier = ({ kind }: Token): boolean => kind === 'word' || kind === 'name';
