// TensorFlow's ops as graph nodes. Those that wasm has too are in ../ops.ts.
import { range } from '../../../../shared/arrays.js';
import { type Attribute, constant, type DType, makeNode, Symbolic } from './graph.js';

type Integers = Symbolic | number | number[];

const integers = (value: Integers): Symbolic => (value instanceof Symbolic ? value : constant(value, 'int32'));

/** An op with one output, of its first input's type. */
export function apply(op: string, inputs: Symbolic[], attributes: Record<string, Attribute> = {}): Symbolic {
  return makeNode(op, inputs, { T: inputs[0].dtype, ...attributes }, [inputs[0].dtype])[0];
}

export function binary(op: string, a: Symbolic, b: Symbolic | number): Symbolic {
  return apply(op, [a, typeof b === 'number' ? constant(b, 'float32') : b]);
}

export const minimum = (a: Symbolic, b: Symbolic | number): Symbolic => binary('Minimum', a, b);
export const maximum = (a: Symbolic, b: Symbolic | number): Symbolic => binary('Maximum', a, b);

export function cast(x: Symbolic, dtype: DType): Symbolic {
  return x.dtype === dtype ? x : makeNode('Cast', [x], { SrcT: x.dtype, DstT: dtype }, [dtype])[0];
}

/** 1 where a <= b, else 0. */
export function atMost(a: Symbolic, b: Symbolic): Symbolic {
  return cast(makeNode('LessEqual', [a, b], { T: a.dtype }, ['bool'])[0], 'float32');
}

export function reduce(op: 'Sum' | 'Mean' | 'Max', x: Symbolic, axis: number, keepAxis: boolean): Symbolic {
  return apply(op, [x, integers(axis)], { Tidx: 'int32', keep_dims: keepAxis });
}

export const reshape = (x: Symbolic, shape: Integers): Symbolic =>
  apply('Reshape', [x, integers(shape)], { Tshape: 'int32' });

export const transpose = (x: Symbolic, order: number[]): Symbolic =>
  apply('Transpose', [x, integers(order)], { Tperm: 'int32' });

export const softmax = (x: Symbolic): Symbolic => apply('Softmax', [x]);

/** Along each row of a matrix. */
export const runningSum = (x: Symbolic, { exclusive = false } = {}): Symbolic =>
  apply('Cumsum', [x, integers(1)], { Tidx: 'int32', exclusive });

/** The first `batchAxes` axes of `x` and of `indices` are paired up. */
export function gather(x: Symbolic, indices: Integers, axis = 0, batchAxes = 0): Symbolic {
  const attributes = { Tparams: x.dtype, Tindices: 'int32', Taxis: 'int32', batch_dims: batchAxes } as const;
  return makeNode('GatherV2', [x, integers(indices), integers(axis)], attributes, [x.dtype])[0];
}

/** The gradient of `gather` from `count` rows. */
export const scatter = (x: Symbolic, indices: Symbolic, count: Integers): Symbolic =>
  apply('UnsortedSegmentSum', [x, indices, integers(count)], { Tindices: 'int32', Tnumsegments: 'int32' });

export function concat(parts: Symbolic[], axis: number): Symbolic {
  return parts.length === 1
    ? parts[0]
    : apply('ConcatV2', [...parts, integers(axis)], { N: parts.length, Tidx: 'int32' });
}

export function unstack(x: Symbolic, count: number): Symbolic[] {
  const dtypes = range(count).map(() => x.dtype);
  return makeNode('Unpack', [x], { T: x.dtype, num: count, axis: 0 }, dtypes);
}

/** The largest of each row, largest first, and their places. */
export function topK(x: Symbolic, count: number): Symbolic[] {
  return makeNode('TopKV2', [x, integers(count)], { T: x.dtype, sorted: true }, [x.dtype, 'int32']);
}

/** `amounts` holds the zeros to put before and after, for each axis in turn. */
export const pad = (x: Symbolic, amounts: Integers): Symbolic =>
  apply('Pad', [x, reshape(integers(amounts), [-1, 2])], { Tpaddings: 'int32' });

/** The part of `x`, of `rank` axes, that begins at its first value and has this shape. */
export const crop = (x: Symbolic, rank: number, shape: Symbolic): Symbolic =>
  apply('Slice', [x, integers(range(rank).map(() => 0)), shape], { Index: 'int32' });

/** A part of a matrix. A size of -1 runs to the end. */
export const slice = (x: Symbolic, from: number[], sizes: number[]): Symbolic =>
  apply('Slice', [x, integers(from), integers(sizes)], { Index: 'int32' });

export function zeros(shape: Symbolic, dtype: DType): Symbolic {
  return makeNode('Fill', [shape, cast(constant(0, 'float32'), dtype)], { T: dtype, index_type: 'int32' }, [dtype])[0];
}

/** Overwrites rows of `x` where it lies in memory. Whoever else holds `x` sees that too. */
export const overwriteRows = (x: Symbolic, rows: Symbolic, values: Symbolic): Symbolic =>
  apply('InplaceUpdate', [x, rows, values]);

/** Two bfloat16 values for each float32's bits. */
export const asHalves = (x: Symbolic): Symbolic =>
  makeNode('Bitcast', [x], { T: x.dtype, type: 'bfloat16' }, ['bfloat16'])[0];

/** `x`, but not before `others` are computed. This is how work that takes much memory is made to take turns. */
export function after(x: Symbolic, ...others: Symbolic[]): Symbolic {
  return others.length === 0 ? x : makeNode('Identity', [x], { T: x.dtype }, [x.dtype], { after: others })[0];
}

export interface Product {
  flipA?: boolean;
  flipB?: boolean;
  /** What the sides are rounded to. The result is float32 again. */
  dtype: DType;
  /** Asks for oneDNN's kernel. */
  oneDnn?: boolean;
}

/** The matrix product over the last two axes; the others are broadcast. */
export function product(a: Symbolic, b: Symbolic, { flipA = false, flipB = false, dtype, oneDnn }: Product): Symbolic {
  const sides = [cast(a, dtype), cast(b, dtype)];
  const flips = { adj_x: flipA, adj_y: flipB };
  const result = oneDnn
    ? apply('_MklBatchMatMulV2', sides, { ...flips, _kernel: { text: 'MklNameChangeOp' } })
    : apply('BatchMatMulV2', sides, flips);
  return cast(result, 'float32');
}
