// The ops that the model is written in. Each computes on tensors, and adds a node to the graph on symbols.
import * as tf from '@tensorflow/tfjs-core';
import { Symbolic } from './graph/graph.js';
import * as nodes from './graph/nodes.js';
import { gatherRows, type Matrix, scatterRows } from './tensors.js';

export type Value = tf.Tensor | Symbolic;

/**
 * A forward result with its backward pass, which takes the gradient of the output, adds to the gradients of the
 * parameters used, and returns the gradient of the input. Backward passes are written out because tfjs's own are
 * missing, slow or wrong on wasm for the shapes that a decoder has, and because they let a layer be recomputed.
 */
export interface Traced<InputGradient = Value> {
  output: Value;
  backward(dOutput: Value): InputGradient;
}

/** `tf.tidy`, for work that may be on symbols. */
export const tidy = tf.tidy as <T>(work: () => T) => T;

const unary =
  (op: string, compute: (x: tf.Tensor) => tf.Tensor) =>
  <V extends Value>(x: V): V =>
    (x instanceof Symbolic ? nodes.apply(op, [x]) : compute(x)) as V;

const binary =
  (op: string, compute: (a: tf.Tensor, b: tf.Tensor | number) => tf.Tensor) =>
  <V extends Value>(a: V, b: V | number): V =>
    (a instanceof Symbolic ? nodes.binary(op, a, b as Symbolic | number) : compute(a, b as tf.Tensor | number)) as V;

const reduction =
  (op: 'Sum' | 'Mean' | 'Max', compute: (x: tf.Tensor, axis: number, keepAxis: boolean) => tf.Tensor) =>
  <V extends Value>(x: V, axis: number, { keepAxis = false } = {}): V =>
    (x instanceof Symbolic ? nodes.reduce(op, x, axis, keepAxis) : compute(x, axis, keepAxis)) as V;

export const add = binary('AddV2', tf.add);
export const sub = binary('Sub', tf.sub);
export const mul = binary('Mul', tf.mul);
export const div = binary('RealDiv', tf.div);
export const exp = unary('Exp', tf.exp);
export const sqrt = unary('Sqrt', tf.sqrt);
export const rsqrt = unary('Rsqrt', tf.rsqrt);
export const sigmoid = unary('Sigmoid', tf.sigmoid);
export const sum = reduction('Sum', tf.sum);
export const mean = reduction('Mean', tf.mean);
export const max = reduction('Max', tf.max);

/** One size may be -1, for what is left. */
export function reshape<V extends Value>(x: V, shape: number[]): V {
  return (x instanceof Symbolic ? nodes.reshape(x, shape) : tf.reshape(x, shape)) as V;
}

export function concat(parts: Value[]): Value {
  return parts[0] instanceof Symbolic ? nodes.concat(parts as Symbolic[], 0) : tf.concat(parts as tf.Tensor[]);
}

const indicesIn = (rows: Value): Int32Array => (rows as tf.Tensor).dataSync<'int32'>();

/** In float32, whatever `x` is in. */
export function gather(x: Value, rows: Value): Value {
  if (x instanceof Symbolic) return nodes.cast(nodes.gather(x, rows as Symbolic), 'float32');
  return gatherRows(x as Matrix, indicesIn(rows));
}

/** The gradient of `gather` from `count` rows. */
export function scatter(x: Value, rows: Value, count: Value | number): Value {
  if (x instanceof Symbolic) return nodes.scatter(x, rows as Symbolic, count as Symbolic | number);
  return scatterRows(x as Matrix, indicesIn(rows), typeof count === 'number' ? count : indicesIn(count)[0]);
}
