// QuickJS, with nothing of the host in it. It is called directly, since its own JavaScript loads only asynchronously.
import { quickJsModule } from '#quickjs';

/** Turns of QuickJS's inner loops, which is about one for each instruction of a program. */
export const FUEL = 60_000_000;
/** All of the engine's memory, of which its stack takes 5 MiB. */
export const MEMORY_BYTES = 32 * 2 ** 20;
/** Chosen so that QuickJS's own limit is met before the host's. */
const STACK_BYTES = 256 * 1024;
const PAGE_BYTES = 2 ** 16;
/** The size of a `struct tm`. */
const TIME_BYTES = 44;
const MAX_TEXT_BYTES = 2_000_000;
const EVAL_FLAGS = { script: 0, module: 1, compileOnly: 32 };

type Pointer = number;
type Functions = Record<
  | `QTS_${'NewRuntime' | 'NewContext' | 'RuntimeSetMaxStackSize' | 'Eval' | 'Call' | 'ResolveException' | 'GetString' | 'GetUndefined'}`
  | 'malloc'
  | 'initialise'
  | 'getStack'
  | 'setStack',
  (...values: number[]) => Pointer
>;

// Node's types have no WebAssembly, and a Worker's have no synchronous constructor.
declare const WebAssembly: {
  Module: { imports(module: object): { name: string }[] };
  Memory: new (pages: { initial: number; maximum: number }) => { buffer: ArrayBuffer };
  Instance: new (module: object, imports: object) => { exports: Functions & { fuel: { value: number } } };
};

/** A value inside the engine, or what was thrown in place of one. */
export interface Outcome {
  value: Pointer;
  thrown: boolean;
}

export class Engine {
  /** Whether an allocation has been refused since the last `reset`. */
  wasShortOfMemory = false;
  private readonly bytes: Uint8Array;
  private readonly wasm: InstanceType<typeof WebAssembly.Instance>['exports'];
  private readonly context: Pointer;
  private readonly stack: Pointer;
  private saved: { at: number; page: Uint8Array }[] = [];

  constructor() {
    const module = quickJsModule();
    const pages = MEMORY_BYTES / PAGE_BYTES;
    const memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
    this.bytes = new Uint8Array(memory.buffer);
    // Every other import answers 0: the clock, which also seeds Math.random, and all output.
    const host = {
      ...Object.fromEntries(WebAssembly.Module.imports(module).map(({ name }) => [name, () => 0])),
      memory,
      growMemory: () => {
        this.wasShortOfMemory = true;
        return 0;
      },
      localTime: (_seconds: bigint, at: Pointer) => void this.bytes.fill(0, at, at + TIME_BYTES),
    };
    const wasm = new WebAssembly.Instance(module, { host }).exports;
    this.wasm = wasm;
    wasm.fuel.value = FUEL;
    wasm.initialise();
    const runtime = wasm.QTS_NewRuntime();
    wasm.QTS_RuntimeSetMaxStackSize(runtime, STACK_BYTES);
    this.context = wasm.QTS_NewContext(runtime, 0);
    this.stack = wasm.getStack();
  }

  get isOutOfFuel(): boolean {
    return this.wasm.fuel.value < 0;
  }

  /** Makes the present state the one that `reset` returns to: the static data and the heap, without the stack. */
  save(): void {
    const top = this.wasm.malloc(PAGE_BYTES) + 2 * PAGE_BYTES;
    const isStack = (at: number): boolean => at >= 4 * PAGE_BYTES && at + PAGE_BYTES <= this.stack;
    for (let at = 0; at < top; at += PAGE_BYTES) {
      if (!isStack(at)) this.saved.push({ at, page: this.bytes.slice(at, at + PAGE_BYTES) });
    }
  }

  /** Undoes all that has run since `save`, a trap included. That is why nothing is ever freed. */
  reset(fuel: number): void {
    for (const { at, page } of this.saved) this.bytes.set(page, at);
    this.wasm.setStack(this.stack);
    this.wasm.fuel.value = fuel;
    this.wasShortOfMemory = false;
  }

  evaluate(source: string, kind: 'script' | 'module' = 'script', { compileOnly = false } = {}): Outcome {
    const encoded = new TextEncoder().encode(`${source}\0program.js\0`);
    const at = this.put(encoded);
    const length = encoded.length - '\0program.js\0'.length;
    const flags = EVAL_FLAGS[kind] | (compileOnly ? EVAL_FLAGS.compileOnly : 0);
    return this.outcomeOf(this.wasm.QTS_Eval(this.context, at, length, at + length + 1, 0, flags));
  }

  call(callee: Pointer, ...values: Pointer[]): Outcome {
    const list = this.put(new Uint8Array(Uint32Array.from(values).buffer));
    return this.outcomeOf(this.wasm.QTS_Call(this.context, callee, this.wasm.QTS_GetUndefined(), values.length, list));
  }

  /** Undefined if it is too long. */
  textOf(value: Pointer): string | undefined {
    const at = this.wasm.QTS_GetString(this.context, value);
    const end = at === 0 ? -1 : this.bytes.subarray(at, at + MAX_TEXT_BYTES).indexOf(0);
    return end < 0 ? undefined : new TextDecoder().decode(this.bytes.subarray(at, at + end));
  }

  private put(bytes: Uint8Array): Pointer {
    const at = this.wasm.malloc(bytes.length);
    if (at === 0) throw new RangeError('out of memory');
    this.bytes.set(bytes, at);
    return at;
  }

  private outcomeOf(value: Pointer): Outcome {
    if (value === 0) throw new RangeError('out of memory');
    const exception = this.wasm.QTS_ResolveException(this.context, value);
    return { value: exception || value, thrown: exception !== 0 };
  }
}
