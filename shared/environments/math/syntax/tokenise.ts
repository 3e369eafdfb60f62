import { TOO_COMPLEX } from '../budget.js';
import { MATH_LIMITS } from '../limits.js';
import { isSymbol, token, UNREADABLE, type Token } from './token.js';
import { COMMANDS, FUNCTIONS, HIDERS, PLAIN_NAMES, SILENT, TEXT_WRAPPERS, WRAPPERS } from './vocabulary.js';

const NUMBER = /\d*\.\d*\(\d+\)|\d*\.\d+|\d+/y;
const THOUSANDS = /(?<!\d,|[_^])[1-9]\d{0,2}(?:,\d{3})+(?!\d|,\d)(?:\.\d+)?/y;
const EXPONENT = /[eE][+-]?\d+(?![.\d]*[a-zA-Z\\^]|\.\d)/y;
const LETTERS = /[a-zA-Z\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u017f]+/y;
/** The first branch parts a command from a variable written against it, as in `\cotx`. */
const COMMAND = /\\(?:(?:sin|cos|tan|cot|sec|csc|log|ln|sqrt|quad|cdot|pi)(?=[xyzri](?![a-zA-Z]))|[a-zA-Z]+|.)?/y;
const PAIR = /<=|>=|=<|!=(?<=[a-z ]!=)|\+\/-|\*\*|\.\.\./y;
const ARGUMENT = / ?\{/y;
const HIDDEN = /\*? ?(?:\{[^{}]*\}|[^\\{])/y;
const ENVIRONMENT = / ?\{[a-zA-Z*]+\}/y;
const COLUMNS = / ?\{[lcr| ]*\}/y;
/** Names written against a variable: `sinx`, `isqrt(3)`, `pir`. */
const FUSED = /^(?:(sin|cos|tan|ln|log|sqrt)([xyz])|([a-z]|pi)(sqrt)|([ikn])(pi)|(pi)([ir]))$/;

const PAIRS: Record<string, string> = { '<=': '≤', '=<': '≤', '>=': '≥', '!=': '≠', '+/-': '±', '**': '^', '...': '…' };
const CLOSERS = new Map<string, string[]>([
  ['(', [')', ']']],
  ['[', [']', ')']],
  ['{', ['}']],
  ['\\{', ['\\}']],
  ['⟨', ['⟩']],
  ['⌊', ['⌋']],
  ['⌈', ['⌉']],
]);
const CLOSING = new Set([...CLOSERS.values()].flat());

interface Frame {
  open: string;
  group: Token;
  /** The braces of `\text{…}` and the like, which leave no group behind. */
  transparent: boolean;
}

class Tokeniser {
  ambiguous = false;
  private at = 0;
  private spaced = false;
  private frame: Frame = { open: '', group: token('group', ''), transparent: false };
  private readonly outer: Frame[] = [];

  constructor(
    private readonly text: string,
    private readonly reading: 'usual' | 'second',
  ) {}

  run(): Token[] {
    while (this.at < this.text.length) this.step();
    if (this.outer.length > 0) throw UNREADABLE;
    return this.frame.group.items;
  }

  private take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    if (!pattern.test(this.text)) return undefined;
    const taken = this.text.slice(this.at, pattern.lastIndex);
    this.at = pattern.lastIndex;
    return taken;
  }

  private emit(kind: Token['kind'], text: string): void {
    this.frame.group.items.push(token(kind, text, this.frame.group.prose, this.spaced));
    this.spaced = false;
  }

  private step(): void {
    const first = this.text[this.at];
    if (first === ' ' || first === '~' || first === '$') {
      this.at++;
      this.spaced = true;
    } else if (first === '\\') {
      this.command((this.take(COMMAND) ?? '').slice(1));
    } else if (!this.number()) {
      const letters = this.take(LETTERS);
      if (letters) this.letters(letters);
      else this.symbol(PAIRS[this.take(PAIR) ?? ''] ?? this.text[this.at++]);
    }
  }

  private number(): boolean {
    const digits = this.thousands() ?? this.take(NUMBER);
    if (digits === undefined) return false;
    const start = this.at;
    let exponent = this.take(EXPONENT) ?? '';
    // 2e-3 is 0.002, or twice e less 3.
    if (/^e[+-][1-9]$/.test(exponent) && /^[2-9]$/.test(digits) && !this.readsUsually())
      [exponent, this.at] = ['', start];
    this.emit('number', digits + exponent.toLowerCase());
    return true;
  }

  /** 12,345 is one number or two: two in brackets, and elsewhere either. 12,045 and $12,345 are always one. */
  private thousands(): string | undefined {
    const start = this.at;
    const digits = this.take(THOUSANDS);
    if (digits === undefined) return undefined;
    const certain = digits.includes(',0') || isSymbol(this.frame.group.items.at(-1), '\\$');
    if (certain || (/^(?:|\{|begin .*)$/.test(this.frame.open) && this.readsUsually()))
      return digits.replaceAll(',', '');
    this.at = start;
    return undefined;
  }

  private readsUsually(): boolean {
    this.ambiguous = true;
    return !(this.reading === 'second');
  }

  private letters(run: string): void {
    const name = PLAIN_NAMES.get(run) ?? (FUNCTIONS.has(run) ? run : undefined);
    // With no argument after them, "sec" and "min" are units and "factorial" is a word.
    const bare = FUNCTIONS.has(run) && !/^[ }]*[\w\\({^|πθαβ-]/.test(this.text.slice(this.at, this.at + 8));
    if (name && !bare) return this.symbol(name);
    const fused = run.length > 2 && !this.frame.group.prose && FUSED.exec(run);
    if (!fused) return this.emit('letters', run);
    for (const part of fused.slice(1)) if (part) this.symbol(PLAIN_NAMES.get(part) ?? part);
  }

  private command(name: string): void {
    if (SILENT.has(name) || /^[ ,;:!()[\]]?$/.test(name)) {
      if ((name === 'left' || name === 'right') && this.text[this.at] === '.') this.at++;
      this.spaced ||= name !== '!';
    } else if (TEXT_WRAPPERS.has(name) || WRAPPERS.has(name)) {
      if (this.take(ARGUMENT))
        this.open('{', { prose: TEXT_WRAPPERS.has(name) || this.frame.group.prose, transparent: true });
    } else if (HIDERS.has(name)) {
      if (!this.take(HIDDEN)) throw UNREADABLE;
      this.spaced = true;
    } else if (name === 'begin' || name === 'end') {
      this.environment(name === 'begin', (this.take(ENVIRONMENT) ?? '').replace(/[ {}]/g, ''));
    } else if (name === '%' || name === '&') {
      this.symbol(name === '%' ? '%' : 'and');
    } else {
      this.symbol(COMMANDS.get(name) ?? PLAIN_NAMES.get(name) ?? (FUNCTIONS.has(name) ? name : `\\${name}`));
    }
  }

  private environment(begins: boolean, name: string): void {
    if (!begins) {
      if (this.frame.open !== `begin ${name}`) throw UNREADABLE;
      return this.close('matrix', name);
    }
    if (name === 'array') this.take(COLUMNS);
    this.open(`begin ${name}`);
  }

  private symbol(text: string): void {
    const { open, group } = this.frame;
    if (CLOSERS.has(text)) return this.open(text, { prose: group.prose });
    if (!CLOSING.has(text)) return this.emit(/^[a-zA-Zα-ορ-ωΑ-Ωħ]$/.test(text) ? 'letters' : 'symbol', text);
    if (!CLOSERS.get(open)?.includes(text)) throw UNREADABLE;
    this.close('group', open + text);
  }

  private open(open: string, { prose = false, transparent = false } = {}): void {
    if (this.outer.length >= MATH_LIMITS.nesting) throw TOO_COMPLEX;
    this.outer.push(this.frame);
    this.frame = { open, group: token('group', '', prose, this.spaced), transparent };
    this.spaced &&= transparent;
  }

  private close(kind: Token['kind'], text: string): void {
    const { group, transparent } = this.frame;
    const parent = this.outer.pop();
    if (!parent) throw UNREADABLE;
    this.frame = parent;
    const items = parent.group.items;
    const isArgument = ['^', '_', 'sqrt'].some((command) => isSymbol(items.at(-1), command));
    if (transparent && !isArgument) items.push(...group.items);
    else if (text !== '{}' || group.items.length > 0 || isArgument)
      items.push(token(kind, text, group.prose, group.spaced, group.items));
  }
}

/** The token trees that normalised text can stand for: one, or two where its numbers are ambiguous. */
export function tokenise(text: string): Token[][] {
  const usual = new Tokeniser(text, 'usual');
  const tokens = usual.run();
  return usual.ambiguous ? [tokens, new Tokeniser(text, 'second').run()] : [tokens];
}
