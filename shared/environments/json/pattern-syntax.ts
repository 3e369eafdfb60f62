// Rewrites a pattern for JavaScript's `u` flag. Pydantic's patterns are Rust's or Python's, and zod's often have no flag.

/** In Pydantic's dialect, `\w`, `\d` and `\b` cover all of Unicode. */
export type Dialect = 'javascript' | 'pydantic';

const ESCAPE = /\\(?:[pPxu]\{[^}]{1,60}\}|[pP][A-Z]|U[\da-fA-F]{8}|k<\w{1,60}>|[^])/;
const IN_CLASS = new RegExp(`${ESCAPE.source}|\\[:\\^?[a-z]{4,6}:\\]|(?:&&|--)\\[|[^]`, 'yu');
const OUTSIDE_CLASS = new RegExp(
  [
    ESCAPE,
    /\[\^?/,
    /\(\?[a-zA-Z-]{1,12}[:)]/,
    /\(\?P<|\(\?P=\w{1,60}\)|\(\?#[^)]{0,500}\)/,
    /\{\d{0,9},?\d{0,9}\}/,
    /[^]/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'yu',
);

/** Of one pattern as rewritten. Nothing else bounds this work, which is done outside the sandbox. */
const MOST = { characters: 200_000, properties: 200, modifiers: 8 };

const WORD = String.raw`\p{Alphabetic}\p{M}\p{Nd}\p{Pc}`;
const UNICODE_IN_CLASS: Record<string, string> = { w: WORD, d: String.raw`\p{Nd}`, D: String.raw`\P{Nd}` };
const UNICODE_OUTSIDE: Record<string, string> = {
  ...UNICODE_IN_CLASS,
  w: `[${WORD}]`,
  W: `[^${WORD}]`,
  b: `(?:(?<=[${WORD}])(?![${WORD}])|(?<![${WORD}])(?=[${WORD}]))`,
  B: `(?:(?<=[${WORD}])(?=[${WORD}])|(?<![${WORD}])(?![${WORD}]))`,
};
/** JavaScript's dot stops at three more characters. The dot stays, so that the flag `s` still adds the newline. */
const ANY_BUT_NEWLINE = String.raw`(?:[^\n]|(?=\n).)`;
const ANCHORS: Record<string, string> = { A: '(?<![^])', z: '(?![^])', Z: '(?![^])' };
const POSIX_CLASSES: Record<string, string> = {
  alnum: '0-9A-Za-z',
  alpha: 'A-Za-z',
  ascii: String.raw`\x00-\x7f`,
  blank: String.raw` \t`,
  cntrl: String.raw`\x00-\x1f\x7f`,
  digit: '0-9',
  graph: '!-~',
  lower: 'a-z',
  print: ' -~',
  punct: String.raw`!-\/:-@\[-\x60\{-~`,
  space: String.raw` \t-\r`,
  upper: 'A-Z',
  word: '0-9A-Za-z_',
  xdigit: '0-9A-Fa-f',
};

const literal = (character: string): string => `\\u{${character.codePointAt(0)?.toString(16)}}`;
const isClassEscape = (token = ''): boolean => /^(?:\\[dDsSwWpP]|\[:)/.test(token);

/** Rust takes a script's bare name, as in `\p{Han}`. */
function property(kind: string, name: string): string {
  try {
    return new RegExp(`\\${kind}{${name}}`, 'u').source;
  } catch {
    return `\\${kind}{Script=${name}}`;
  }
}

/** The inline flags in force in one pair of brackets. */
interface Group {
  /** Each lasts to the group's end, and JavaScript has only the form that wraps its text. */
  modifiers: string[];
  isVerbose: boolean;
  isUnicode: boolean;
}

class Translation {
  isReadable = true;
  private at = 0;
  private properties = 0;
  private readonly groups: Group[];

  constructor(
    private readonly pattern: string,
    private readonly dialect: Dialect,
  ) {
    this.groups = [{ modifiers: [], isVerbose: false, isUnicode: dialect === 'pydantic' }];
  }

  run(): string {
    let text = '';
    while (this.at < this.pattern.length && this.isReadable) {
      text += this.outsideClass(this.take(OUTSIDE_CLASS));
      this.isReadable &&= text.length <= MOST.characters;
    }
    return text + this.closeModifiers();
  }

  private get group(): Group {
    return this.groups[this.groups.length - 1];
  }

  private take(token: RegExp): string {
    token.lastIndex = this.at;
    const [text] = token.exec(this.pattern) ?? [''];
    this.at += text.length;
    return text;
  }

  private closeModifiers(): string {
    return ')'.repeat(this.group.modifiers.length);
  }

  private outsideClass(token: string): string {
    if (token[0] === '\\') return ANCHORS[token.slice(1)] ?? this.escape(token, UNICODE_OUTSIDE);
    if (token[0] === '[') return this.characterClass(token);
    if (token[0] === '(') return this.opening(token);
    if (token === '.' && this.dialect === 'pydantic') return ANY_BUT_NEWLINE;
    if (token === '|') return `${this.closeModifiers()}|${this.group.modifiers.join('')}`;
    if (token === ')' && this.groups.length > 1) return ')'.repeat(Number(this.groups.pop()?.modifiers.length) + 1);
    if (/^\{(?:\d|,\d)/.test(token)) return token.replace('{,', '{0,');
    if (/^[{}\]]/.test(token)) return token.replace(/[{}\]]/g, literal);
    if (this.group.isVerbose && token === '#') this.take(/[^\n]*/y);
    return this.group.isVerbose && /[\s#]/.test(token) ? '' : token;
  }

  private opening(token: string): string {
    if (token.startsWith('(?#')) return '';
    if (token.startsWith('(?P=')) return `\\k<${token.slice(4, -1)}>`;
    if (!token.endsWith(')')) this.groups.push({ ...this.group, modifiers: [] });
    if (token === '(' || token === '(?P<') return token.replace('P', '');
    const { group } = this;
    const [on, off = ''] = token.slice(2, -1).split('-');
    // `U` swaps greed, which cannot change whether a text matches.
    this.isReadable &&= /^[imsxuaU]*$/.test(on + off) && group.modifiers.length < MOST.modifiers;
    group.isVerbose = (group.isVerbose || on.includes('x')) && !off.includes('x');
    group.isUnicode = (group.isUnicode || on.includes('u')) && !on.includes('a') && !off.includes('u');
    const modifier = `(?${`${on}-${off}`.replace(/[^ims-]/g, '').replace(/-$/, '')}:`;
    if (!this.isReadable) return '';
    if (token.endsWith(')')) group.modifiers.push(modifier);
    return modifier;
  }

  private characterClass(opening: string): string {
    const tokens: string[] = [];
    // To Python and Rust, a bracket that comes first is a member.
    if (this.dialect === 'pydantic' && this.take(/\](?=[^\]]{0,200}\])/y)) tokens.push('\\]');
    for (let token = this.take(IN_CLASS); token !== ']'; token = this.take(IN_CLASS)) {
      if (token === '') return opening;
      tokens.push(token);
    }
    const members = tokens.map((token, index) => {
      if (token === '-') return isClassEscape(tokens[index - 1]) || isClassEscape(tokens[index + 1]) ? '\\-' : '-';
      if (token[0] === '\\') return this.escape(token, UNICODE_IN_CLASS);
      if (!/^(?:\[:|&&|--)/.test(token)) return token;
      // Operations on sets and negated POSIX classes have no like in JavaScript.
      this.isReadable &&= Object.hasOwn(POSIX_CLASSES, token.slice(2, -2));
      return POSIX_CLASSES[token.slice(2, -2)];
    });
    if (!this.group.isUnicode || !members.includes('\\W')) return `${opening}${members.join('')}]`;
    // A class cannot hold another's complement, as `[^\W\d]` would need.
    const others = `[${members
      .filter((member) => member !== '\\W')
      .join('')
      .replace(/^\^/, literal)}]`;
    return opening === '[' ? `(?:${others}|[^${WORD}])` : `(?:(?!${others})[${WORD}])`;
  }

  private escape(token: string, unicodeClasses: Record<string, string>): string {
    const [, letter = '', ...rest] = token;
    const argument = rest.join('').replace(/^\{|\}$/g, '');
    if (/[pP]/.test(letter) && argument) {
      this.isReadable &&= ++this.properties <= MOST.properties;
      return this.isReadable ? property(letter, argument) : '';
    }
    if (/[xuU]/.test(letter) && argument) return `\\u{${argument}}`;
    if (/[^a-zA-Z\d]/.test(letter)) return literal(letter);
    return (this.group.isUnicode && unicodeClasses[letter]) || token;
  }
}

/** Undefined if the pattern uses something that JavaScript would misread. */
export function inJavaScript(pattern: string, dialect: Dialect): string | undefined {
  const translation = new Translation(pattern, dialect);
  const text = translation.run();
  return translation.isReadable ? text : undefined;
}
