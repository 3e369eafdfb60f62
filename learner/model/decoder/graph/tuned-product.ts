// Quicker ways to multiply by a weight in float32 on a CPU. They round otherwise than the plain product does.
import { nativeBackend } from './executors.js';
import type { Symbolic } from './graph.js';
import { product, reshape, transpose } from './nodes.js';
import { type Height, suitsOneDnn } from './one-dnn.js';

const dtype = 'float32';
/** A smaller part of a weight is read in less time than a thread takes to wake. */
const MIN_PART_SIZE = 2 ** 15;

/** The most equal parts, at one a thread, that the weight's rows can be cut into. */
function partsOf([outputs, inputs]: number[]): number {
  const threads = Number(process.env.TF_NUM_INTRAOP_THREADS) || 1;
  let parts = Math.max(1, Math.min(threads, Math.floor((outputs * inputs) / MIN_PART_SIZE)));
  while (outputs % parts !== 0) parts--;
  return parts;
}

/** x W^T if `flipB`, else x W. Undefined where the plain product is the best. */
export function tunedProduct(
  x: Symbolic,
  weight: Symbolic,
  shape: number[],
  { height, flipB }: { height: Height; flipB: boolean },
): Symbolic | undefined {
  const [outputs, inputs] = shape;
  if (nativeBackend().isUsingGpuDevice || height === 'tall' || (!flipB && height !== 'short')) return undefined;
  if (height === 'single') {
    // TensorFlow's threads get through a batch with a part for each sooner than through one matrix and a vector.
    const parts = partsOf(shape);
    if (parts === 1) return undefined;
    return reshape(product(x, reshape(weight, [parts, -1, inputs]), { flipB: true, dtype }), [1, outputs]);
  }
  if (!suitsOneDnn(outputs * inputs, { thinForward: true })) return undefined;
  const kernel = { flipB, dtype, oneDnn: true } as const;
  // With a few rows W x^T is the quicker order, even with its transpose.
  return height === 'thin' ? transpose(product(weight, x, kernel), [1, 0]) : product(x, weight, kernel);
}
