// A schema's patterns. They run in the metered sandbox, since one can take exponential time.
import { loadProgram, ProgramFault } from '../code/sandbox.js';
import { type Dialect, inJavaScript } from './pattern-syntax.js';

/** `call(index, text)` tests a pattern. `call(readings)` adds the first reading that compiles, and gives its index. */
const MATCHER = `const compiled = [];
function call(first, text) {
  if (typeof first === 'number') return compiled[first].test(text);
  for (const [source, flags] of first) {
    try {
      return compiled.push(new RegExp(source, flags)) - 1;
    } catch {}
  }
  return -1;
}`;
const MOST_PATTERNS = 1000;
/** For all the patterns of one check. It is a quarter of a program's. */
const FUEL = 15_000_000;

export class Patterns {
  private readonly indices = new Map<string, number>();
  private call?: ReturnType<typeof loadProgram>;

  constructor(private readonly dialect: Dialect) {}

  /** Compiles a pattern, or says what is wrong with it. */
  add(pattern: string): string | undefined {
    if (this.indices.has(pattern)) return undefined;
    if (this.indices.size >= MOST_PATTERNS) return `is one of over ${MOST_PATTERNS} patterns`;
    const translated = inJavaScript(pattern, this.dialect);
    // A schema does not say which flags its pattern had.
    const readings = [
      this.dialect === 'javascript' && [pattern, 'u'],
      translated !== undefined && [translated, 'u'],
      translated !== undefined && [pattern, ''],
    ];
    this.call ??= loadProgram(MATCHER, 'call', FUEL);
    try {
      const index = Number(this.call([readings.filter(Boolean)]));
      if (index < 0) return `"${pattern.slice(0, 100)}" is no regular expression that verk can read`;
      this.indices.set(pattern, index);
      return undefined;
    } catch (error) {
      if (error instanceof ProgramFault && error.isAtLimit) return 'takes too long to compile';
      throw error;
    }
  }

  /** Throws a `ProgramFault` once the sandbox's fuel or memory is spent. */
  matches(pattern: string, text: string): boolean {
    return this.call?.([this.indices.get(pattern), text]) === true;
  }
}
