// A bfloat16 product on a CPU without such instructions. Left to itself, TensorFlow copies the whole weight to float32,
// which for a head is half the model again, and then takes a kernel that is ten times slower on a few rows.
import type { Symbolic } from './graph.js';
import { after, binary, cast, concat, product, type Product, slice } from './nodes.js';

/** Values of the weight that are in float32 at a time. */
const BLOCK_SIZE = 2 ** 22;

/** x W^T if `flipB`, else x W, with both sides rounded to bfloat16. */
export function widenedProduct(
  x: Symbolic,
  weight: Symbolic,
  [rows, columns]: number[],
  { flipB, oneDnn }: Pick<Product, 'flipB' | 'oneDnn'>,
): Symbolic {
  const rounded = cast(cast(x, 'bfloat16'), 'float32');
  const blockRows = Math.ceil(BLOCK_SIZE / columns);
  const parts: Symbolic[] = [];
  for (let from = 0; from < rows; from += blockRows) {
    const count = Math.min(blockRows, rows - from);
    const block = cast(slice(after(weight, parts.at(-1) ?? x), [from, 0], [count, -1]), 'bfloat16');
    const left = flipB ? rounded : slice(rounded, [0, from], [-1, count]);
    parts.push(product(left, block, { flipB, dtype: 'float32', oneDnn }));
  }
  return flipB ? concat(parts, 1) : parts.reduce((total, part) => binary('AddV2', total, part));
}
