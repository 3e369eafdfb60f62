// oneDNN multiplies a few rows by a weight up to four times faster than TensorFlow's default CPU kernel, and is the only
// one to use a CPU's bfloat16 instructions. It is asked for by name, since TF_ENABLE_ONEDNN_OPTS=1 prints a banner that
// no log level hides and would take every product: oneDNN keeps about 1 MB for each shape, and attention has thousands.
import { readFileSync } from 'node:fs';
import { nativeBackend } from './executors.js';

const MAX_THIN_ROWS = 64;
/** oneDNN takes a millisecond or two over each new shape, which a small product would not earn back. */
const MIN_WEIGHT_SIZE = 2 ** 16;

let hasInstructions: boolean | undefined;

/** A single row already has a quicker path. */
export const isThin = (rows: number): boolean => rows > 1 && rows <= MAX_THIN_ROWS;

/** It depends on shapes alone, so that a resumed run rounds as an unbroken one does. */
export function suitsOneDnn(weightSize: number, narrow: boolean, thinForward: boolean): boolean {
  const { binding, isUsingGpuDevice } = nativeBackend();
  // The op is no part of TensorFlow's public API, so only verk's own build is trusted to have it.
  if (isUsingGpuDevice || !binding.functions || process.arch !== 'x64' || weightSize < MIN_WEIGHT_SIZE) return false;
  if (!narrow) return thinForward;
  return (hasInstructions ??= /\b(avx512|amx)_bf16\b/.test(readFileSync('/proc/cpuinfo', 'utf8')));
}
