import { Engine, FUEL, MEMORY_BYTES, type Outcome } from './engine.js';
import { EXPLAIN, FIND, GLOBALS, RUN } from './harness.js';
import { NEVER_ENDING, PLATFORM, type Uses, USES_NEVER_ENDING, USES_WEB_ASSEMBLY } from './platform/index.js';
import type { Returned } from './values.js';

const CRASHED = 'crashed the engine';

/** The program's own failure. Anything else that is thrown is verk's, and never a verdict. */
export class ProgramFault extends Error {
  constructor(
    readonly reason: string,
    message: string,
  ) {
    super(message);
  }

  /** After one of these the engine cannot go on. */
  get isAtLimit(): boolean {
    return /^(out_of_|stack_overflow)/.test(this.reason) || this.message === CRASHED;
  }
}

const OUT_OF_FUEL = new ProgramFault('out_of_fuel', 'ran too long');
const OUT_OF_MEMORY = new ProgramFault('out_of_memory', `needed more than ${MEMORY_BYTES / 2 ** 20} MiB of memory`);
const TOO_DEEP = new ProgramFault('stack_overflow', 'recursed too deeply');
const READ_NAME = '__verkRead';

/** One engine serves every program, and is put back to the same state for each. */
class Sandbox {
  private readonly engine = new Engine();
  private readonly harness: Record<'find' | 'run' | 'explain' | 'platform', number>;

  constructor() {
    const sources = [GLOBALS, PLATFORM, FIND, RUN, EXPLAIN];
    const [, platform, find, run, explain] = sources.map((source) => this.valueOf(this.engine.evaluate(source)));
    this.harness = { find, run, explain, platform };
    this.engine.save();
  }

  load(program: string, entryPoint: string, fuel: number): (args: unknown[]) => Returned {
    const { engine, harness } = this;
    engine.reset(fuel);
    const entry = this.guarded(() => {
      if (USES_NEVER_ENDING.test(program)) engine.evaluate(NEVER_ENDING);
      if (USES_WEB_ASSEMBLY.test(program)) engine.call(harness.platform, this.text('WebAssembly'));
      const reader = `() => typeof ${entryPoint} === 'function' ? ${entryPoint} : undefined`;
      const isModule =
        engine.evaluate(program, 'script', { compileOnly: true }).thrown && /\b(export|import)\b/.test(program);
      const kind = isModule ? 'module' : 'script';
      this.valueOf(engine.evaluate(program, kind, { compileOnly: true }), 'syntax_error');
      // A module's declarations can be seen only from inside it.
      const source = isModule ? `${program}\n;globalThis.${READ_NAME} = ${reader};` : `${program}\n;undefined`;
      const namespace = this.valueOf(engine.evaluate(source, kind));
      const read = this.valueOf(engine.evaluate(isModule ? `globalThis.${READ_NAME} ?? (() => {})` : reader));
      const found = this.valueOf(engine.call(harness.find, this.text(entryPoint), read, namespace));
      if (engine.textOf(found) !== 'undefined') return found;
      throw new ProgramFault('no_entry_point', `defines no function ${entryPoint}`);
    });
    return (args) =>
      this.guarded(() => {
        const text = engine.textOf(this.valueOf(engine.call(harness.run, entry, this.text(JSON.stringify(args)))));
        if (text === undefined && engine.wasShortOfMemory) throw OUT_OF_MEMORY;
        return text === undefined ? { other: 'a value too large to read' } : (JSON.parse(text) as Returned);
      });
  }

  takeUses(order: 'allow' | 'refuse'): Uses {
    const { engine, harness } = this;
    return this.guarded(() => {
      const isRefusing = this.valueOf(engine.evaluate(String(order === 'refuse')));
      return JSON.parse(engine.textOf(this.valueOf(engine.call(harness.platform, isRefusing))) ?? '{}') as Uses;
    });
  }

  private text(text: string): number {
    return this.valueOf(this.engine.evaluate(JSON.stringify(text)));
  }

  private valueOf({ value, thrown }: Outcome, reason = 'exception'): number {
    if (!thrown) return value;
    const { engine } = this;
    if (engine.wasShortOfMemory) throw OUT_OF_MEMORY;
    const explained = engine.call(this.harness.explain, value);
    const words = (!explained.thrown && engine.textOf(explained.value)) || 'threw something that cannot be shown';
    if (/^(Internal|Syntax)Error: stack overflow/.test(words)) throw TOO_DEEP;
    if (/^InternalError: (out of memory|string too long)/.test(words)) throw OUT_OF_MEMORY;
    throw new ProgramFault(reason, words);
  }

  /** Names the limit at which the engine trapped. */
  private guarded<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      if (error instanceof ProgramFault) throw error;
      if (this.engine.isOutOfFuel) throw OUT_OF_FUEL;
      if (this.engine.wasShortOfMemory) throw OUT_OF_MEMORY;
      if (error instanceof RangeError) throw TOO_DEEP;
      // Only a program's own misuse makes the engine trap, and an error would take it out of training unpunished.
      if (error instanceof Error && error.name === 'RuntimeError') throw new ProgramFault('exception', CRASHED);
      throw error;
    }
  }
}

let sandbox: Sandbox | undefined;

/** Runs a program's top level, and gives its entry point, which works until the next program is loaded. */
export function loadProgram(program: string, entryPoint: string, fuel = FUEL): (args: unknown[]) => Returned {
  sandbox ??= new Sandbox();
  return sandbox.load(program, entryPoint, fuel);
}

/** What the program has done with stand-ins since this was last asked. `order` is for their constructors from now on. */
export const takeUses = (order: 'allow' | 'refuse' = 'allow'): Uses => sandbox?.takeUses(order) ?? {};
