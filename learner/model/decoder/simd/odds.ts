// The JavaScript side of assembly/odds.ts.
import { instantiate, type WasmMemory } from './load.js';

const PAGE_BYTES = 2 ** 16;
/** The kernel's exponential stops at e^-60, so these add nothing that a float64 sum can hold. */
const PADDING = -Infinity;
const FLOAT32_MAX = 3.4e38;

interface Module {
  memory: WasmMemory;
  toOdds(count: number, scale: number): number;
}

let loaded: Module | undefined;

/** Overwrites the logits with exp(scale (logit - highest)), and gives their sum. */
export function simdOdds(logits: Float32Array, scale: number): number {
  loaded ??= instantiate('odds') as Module;
  const { memory, toOdds } = loaded;
  const count = 4 * Math.ceil(logits.length / 4);
  const lacking = 4 * count - memory.buffer.byteLength;
  if (lacking > 0) memory.grow(Math.ceil(lacking / PAGE_BYTES));
  const row = new Float32Array(memory.buffer, 0, count);
  row.fill(PADDING, logits.length).set(logits);
  const total = toOdds(count, Math.min(scale, FLOAT32_MAX));
  logits.set(row.subarray(0, logits.length));
  return total;
}
