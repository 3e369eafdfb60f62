// oneDNN multiplies a few rows by a weight, and blocks of attention, up to four times faster than TensorFlow's default CPU
// kernel, and alone uses a CPU's bfloat16 instructions. It is asked for by name, since TF_ENABLE_ONEDNN_OPTS=1 prints a
// banner that no log level hides and would take every product, while oneDNN keeps about 1 MB for each shape it meets.
import { readFileSync } from 'node:fs';
import { nativeBackend } from './executors.js';

const MAX_THIN_ROWS = 64;
/** A prefill, or a pass of the update. Its rows come in whole blocks, so it has only about a hundred shapes. */
const MAX_SHORT_ROWS = 4096;
/** oneDNN takes a millisecond or two over each new shape, which a small product would not earn back. */
const MIN_WEIGHT_SIZE = 2 ** 16;

let hasInstructions: boolean | undefined;

/** How many rows a product with a weight has, as far as that decides its kernel. */
export type Height = 'single' | 'thin' | 'short' | 'tall';

export function heightOf(rows = Infinity): Height {
  if (rows === 1) return 'single';
  return rows <= MAX_THIN_ROWS ? 'thin' : rows <= MAX_SHORT_ROWS ? 'short' : 'tall';
}

export function hasOneDnn({ narrow }: { narrow: boolean }): boolean {
  const { binding, isUsingGpuDevice } = nativeBackend();
  // The op is no part of TensorFlow's public API, so only verk's own build is trusted to have it.
  if (isUsingGpuDevice || !binding.functions || process.arch !== 'x64') return false;
  if (!narrow) return true;
  hasInstructions ??= /\b(avx512|amx)_bf16\b/.test(readFileSync('/proc/cpuinfo', 'utf8'));
  return hasInstructions;
}

/** For a product with a weight. It depends on shapes alone, so that a resumed run rounds as an unbroken one does. */
export const suitsOneDnn = (weightSize: number, { narrow = false, thinForward = false }): boolean =>
  weightSize >= MIN_WEIGHT_SIZE && (narrow || thinForward) && hasOneDnn({ narrow });

/** Whether a bfloat16 weight is better multiplied by widened-product.ts. */
export const mustWiden = (weightSize: number): boolean =>
  weightSize >= MIN_WEIGHT_SIZE && !nativeBackend().isUsingGpuDevice && !hasOneDnn({ narrow: true });
