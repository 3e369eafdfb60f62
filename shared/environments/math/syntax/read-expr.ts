import { TOO_COMPLEX, type Budget } from '../budget.js';
import { call, integer, keyOf, quotient, variable, type Expr } from '../expr.js';
import { MATH_LIMITS } from '../limits.js';
import { Cursor } from './cursor.js';
import { literal } from './literal.js';
import { isGroup, isSymbol, isWord, spell, split, UNREADABLE, type Token } from './token.js';
import { FUNCTIONS, SCALE_WORDS, wordSet } from './vocabulary.js';

const OPENERS = wordSet('frac sqrt binom π');
const VARIADIC = wordSet('min max gcd lcm');
const INVERTIBLE = wordSet('sin cos tan cot sec csc');
const MINUS_ONE = keyOf(call('negate', integer(1)));

const isFunction = (next?: Token): boolean => next?.kind === 'symbol' && FUNCTIONS.has(next.text);
const combine = (name: string, args: Expr[]): Expr => (args.length === 1 ? args[0] : { kind: 'call', name, args });

/** The digits of `12` or `{12}`. */
function digitsIn(next?: Token): string | undefined {
  if (next && isGroup(next, '{}') && next.items.length === 1) return digitsIn(next.items[0]);
  return next?.kind === 'number' && /^\d+$/.test(next.text) ? next.text : undefined;
}

/** Recursive descent. It reads all the tokens or none: a prefix that parses is not the answer. */
class ExprReader {
  private readonly cursor: Cursor;
  private openBars = 0;

  constructor(
    tokens: Token[],
    private readonly budget: Budget,
    private depth: number,
  ) {
    budget.spend(20 + 2 * tokens.length);
    this.cursor = new Cursor(tokens);
  }

  all(): Expr {
    let expr = this.sum();
    if (this.cursor.accept('\\over')) expr = quotient(expr, this.sum());
    else if (this.cursor.accept('\\choose')) expr = call('binom', expr, this.sum());
    if (this.cursor.peek()) throw UNREADABLE;
    return expr;
  }

  private inner(tokens: Token[]): Expr {
    return new ExprReader(tokens, this.budget, this.depth).all();
  }

  private nested(read: () => Expr): Expr {
    this.budget.spend(15);
    if (++this.depth > MATH_LIMITS.nesting) throw TOO_COMPLEX;
    const expr = read();
    this.depth--;
    return expr;
  }

  private sum(): Expr {
    const terms = [this.product()];
    while (isSymbol(this.cursor.peek(), '+') || isSymbol(this.cursor.peek(), '-')) {
      terms.push(this.cursor.next().text === '-' ? call('negate', this.product()) : this.product());
    }
    return combine('add', terms);
  }

  private product(): Expr {
    const factors = [this.signed(() => this.mixedNumber() ?? this.power())];
    for (;;) {
      if (this.cursor.accept('*')) factors.push(this.signed(() => this.power()));
      else if (this.cursor.accept('/'))
        factors.push(
          call(
            'invert',
            this.signed(() => this.power()),
          ),
        );
      else if (this.startsFactor()) factors.push(this.power());
      else return combine('multiply', factors);
    }
  }

  private signed(read: () => Expr): Expr {
    // "+-3" is how plain text writes ±3, so it must not pass for -3.
    if (this.cursor.accept('+') && isSymbol(this.cursor.peek(), '-')) throw UNREADABLE;
    return this.cursor.accept('-')
      ? call(
          'negate',
          this.nested(() => this.signed(read)),
        )
      : read();
  }

  /** `2\frac{1}{3}` or `2 1/3`. */
  private mixedNumber(): Expr | undefined {
    const [whole, second, third, fourth] = [0, 1, 2, 3].map((ahead) => this.cursor.peek(ahead));
    if (whole?.kind !== 'number' || !second || !digitsIn(whole)) return undefined;
    const isFrac = isSymbol(second, 'frac');
    if (!isFrac && !(second.kind === 'number' && isSymbol(third, '/'))) return undefined;
    const packed = isFrac && third?.kind === 'number' && /^\d\d$/.test(third.text);
    const [top, bottom] = packed ? third.text : [digitsIn(isFrac ? third : second), digitsIn(fourth)];
    if (!top || !bottom) return undefined;
    // 2\frac{3}{2} could be 3 or 3.5.
    if (BigInt(top) >= BigInt(bottom)) throw UNREADABLE;
    for (let left = packed ? 3 : 4; left > 0; left--) this.cursor.next();
    return this.suffixed(call('add', literal(whole.text), quotient(literal(top), literal(bottom))));
  }

  private startsFactor(): boolean {
    const next = this.cursor.peek();
    if (!next) return false;
    if (next.kind === 'symbol')
      return OPENERS.has(next.text) || isFunction(next) || (next.text === '|' && !this.openBars);
    if (next.kind !== 'number' && !(isGroup(next, '{}') && next.items[0]?.kind === 'number')) return true;
    // "2 3", "x2" and "{2}{3}" are not products; "2^2 3" and "\sqrt{2} 3" are, and so is "n2^n".
    const before = this.cursor.previous();
    if (before?.kind === 'letters' && next.kind === 'number' && isSymbol(this.cursor.peek(1), '^')) return true;
    const command = this.cursor.peek(-2);
    const isArgument = isSymbol(command, '^') || isSymbol(command, 'sqrt') || isSymbol(this.cursor.peek(-3), 'frac');
    if (isArgument || isGroup(before, '()') || isSymbol(before, '!') || isSymbol(before, 'π')) return true;
    throw UNREADABLE;
  }

  private power(): Expr {
    return this.nested(() => this.suffixed(this.atom()));
  }

  private suffixed(expr: Expr): Expr {
    const then = (result: Expr): Expr => this.nested(() => this.suffixed(result));
    if (this.cursor.accept('^')) return then(call('power', expr, this.exponent()));
    if (this.cursor.accept('°')) return then(call('degree', expr));
    if (this.cursor.accept('%')) return then(call('percent', expr));
    if (!this.cursor.accept('!')) return expr;
    const name = this.cursor.accept('!') ? 'doubleFactorial' : 'factorial';
    if (isSymbol(this.cursor.peek(), '!')) throw UNREADABLE;
    return then(call(name, expr));
  }

  /** Takes all of the 10 in `2^10`, as its writer meant and TeX does not. */
  private exponent(): Expr {
    return this.signed(() => {
      const expr = this.nested(() => this.atom({ mayApply: false }));
      return this.cursor.accept('^')
        ? call(
            'power',
            expr,
            this.nested(() => this.exponent()),
          )
        : expr;
    });
  }

  private atom({ mayApply = true } = {}): Expr {
    const next = this.cursor.peek();
    if (next?.kind === 'letters') return this.letter(next, mayApply);
    const { kind, text, items } = this.cursor.next();
    if (kind === 'number') return literal(text);
    if (kind === 'group') {
      if (text === '()' || text === '{}' || text === '[]') return this.inner(items);
      if (text === '⌊⌋' || text === '⌈⌉') return call(text === '⌊⌋' ? 'floor' : 'ceil', this.inner(items));
    }
    if (kind !== 'symbol') throw UNREADABLE;
    if (text === 'π') return call('pi');
    if (text === 'frac') return quotient(this.argument(), this.argument());
    if (text === 'binom') return this.binomial();
    if (text === 'sqrt') return this.root();
    if (text === '|') return this.absolute();
    if (FUNCTIONS.has(text)) return this.application(text);
    throw UNREADABLE;
  }

  private argument(): Expr {
    return this.inner([this.cursor.nextCharacter()]);
  }

  private argumentList(): Expr[] {
    return split(this.cursor.next().items, [',']).parts.map((part) => this.inner(part));
  }

  private letter(run: Token, mayApply: boolean): Expr {
    const scale = SCALE_WORDS.get(run.text);
    if (scale && this.cursor.previous()?.kind === 'number' && this.cursor.next()) return integer(scale);
    // Words are not products: "0 is wrong" would be zero.
    if (isWord(run) && (run.prose || run.text.length > 3 || /^(?:no|is|if|not)$/i.test(run.text))) throw UNREADABLE;
    let name = this.cursor.nextCharacter().text;
    if (run.text.length === 1) {
      if (this.cursor.accept('_')) name += `_${spell([this.cursor.next()])}`;
      while (this.cursor.accept("'")) name += "'";
      const next = this.cursor.peek();
      if (mayApply && next && isGroup(next, '()')) {
        const listed = next.items.some((item) => isSymbol(item, ','));
        if (name === 'C' && listed) return this.binomial();
        const applies = /^[fgOΘ]/.test(name) || (/^[hA-Z]/.test(name) && next.items.length === 1) || listed;
        if (applies) return call(`${name}()`, ...this.argumentList());
      }
    }
    return name === 'e' || name === 'i' ? call(name) : variable(name);
  }

  private binomial(): Expr {
    const args = isGroup(this.cursor.peek(), '()') ? this.argumentList() : [this.argument(), this.argument()];
    if (args.length !== 2) throw UNREADABLE;
    return call('binom', ...args);
  }

  private root(): Expr {
    const index = isGroup(this.cursor.peek(), '[]') && this.cursor.peek(1) ? this.atom() : undefined;
    const radicand = this.signed(() => this.nested(() => this.atom({ mayApply: false })));
    return index ? call('power', radicand, call('invert', index)) : call('sqrt', radicand);
  }

  private absolute(): Expr {
    this.openBars++;
    const expr = this.sum();
    this.openBars--;
    if (!this.cursor.accept('|')) throw UNREADABLE;
    return call('abs', expr);
  }

  private application(name: string): Expr {
    const base = name === 'log' ? this.logBase() : [];
    let exponent = this.cursor.accept('^') ? this.exponent() : undefined;
    if (exponent && INVERTIBLE.has(name) && keyOf(exponent) === MINUS_ONE) [name, exponent] = [`arc${name}`, undefined];
    const args = isGroup(this.cursor.peek(), '()') ? this.argumentList() : [this.bareArgument()];
    if (args.length > (name === 'log' && base.length === 0 ? 2 : 1) && !VARIADIC.has(name)) throw UNREADABLE;
    const applied = call(name, ...args, ...base);
    return exponent ? call('power', applied, exponent) : applied;
  }

  /** The base in `\log_2 8`, `\log_28` or `log2(8)`. */
  private logBase(): Expr[] {
    if (this.cursor.accept('_'))
      return [this.cursor.peek(1) ? this.nested(() => this.atom({ mayApply: false })) : this.argument()];
    const next = this.cursor.peek();
    return next?.kind === 'number' && !next.spaced && isGroup(this.cursor.peek(1), '()') ? [this.atom()] : [];
  }

  /** The 2x of `\sin 2x \cos x`. */
  private bareArgument(): Expr {
    const factors = [this.signed(() => this.power())];
    while (!isFunction(this.cursor.peek()) && !isGroup(this.cursor.peek(), '()') && this.startsFactor()) {
      factors.push(this.power());
    }
    return combine('multiply', factors);
  }
}

export function readExpr(tokens: Token[], budget: Budget): Expr {
  return new ExprReader(tokens, budget, 0).all();
}
