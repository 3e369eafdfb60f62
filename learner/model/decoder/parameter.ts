import * as tf from '@tensorflow/tfjs-core';
import { dtypeOf } from './graph/executors.js';
import { Symbolic } from './graph/graph.js';
import { product, transpose } from './graph/nodes.js';
import { mustWiden, suitsOneDnn } from './graph/one-dnn.js';
import type { StageParameter } from './graph/stage.js';
import { tunedProduct } from './graph/tuned-product.js';
import { widenedProduct } from './graph/widened-product.js';
import { add, type Value } from './ops.js';
import { converted } from './precision.js';
import { isWasm, type Matrix, times, transposedTimes } from './tensors.js';

const THIN_RATIO = 8;

/** A weight and its gradient. It owns its tensors, whatever `tf.tidy` they were made in. */
export class Parameter implements StageParameter {
  trainable = false;
  gradient?: tf.Tensor;
  symbols: StageParameter['symbols'];
  private current: tf.Tensor;
  private transposed?: tf.Tensor;
  private readonly storedNarrow: boolean;

  /** A `narrow` weight is multiplied in bfloat16, also if it is stored in float32 to be trained. */
  constructor(
    value: tf.Tensor,
    readonly narrow = dtypeOf(value) === 'bfloat16',
  ) {
    this.current = tf.keep(value);
    this.storedNarrow = dtypeOf(value) === 'bfloat16';
  }

  get value(): tf.Tensor {
    return this.current;
  }

  /** `value`, or its symbol. */
  get operand(): Value {
    return this.symbols?.value ?? this.current;
  }

  get kind(): number {
    return Number(this.trainable) + 2 * Number(this.narrow) + 4 * Number(this.storedNarrow);
  }

  /** Takes over a float32 tensor. */
  assign(value: tf.Tensor): void {
    tf.dispose([this.current, this.transposed ?? []]);
    this.current = tf.keep(this.storedNarrow ? converted(value, 'bfloat16') : value);
    if (this.storedNarrow) value.dispose();
    this.transposed = undefined;
  }

  /** x W^T: [rows, in] -> [rows, out]. wasm is quick only without a transpose flag, so there W^T is kept too. */
  project(x: Value): Value {
    if (x instanceof Symbolic) return this.timesWeight(x, { flipB: true });
    if (!isWasm()) return tf.matMul(x, this.current, false, true);
    this.transposed ??= tf.keep(tf.transpose(this.current));
    return times(x as Matrix, this.transposed as Matrix);
  }

  /** The backward pass of `project`. */
  projectBack(x: Value, dOutput: Value): Value {
    if (dOutput instanceof Symbolic) {
      this.addGradient(() => this.weightGradient(x as Symbolic, dOutput));
      return this.timesWeight(dOutput, { flipB: false });
    }
    this.addGradient(() => transposedTimes(dOutput as Matrix, x as Matrix));
    return times(dOutput as Matrix, this.current as Matrix);
  }

  /** `term` is computed only for a trainable parameter. */
  addGradient(term: () => Value): void {
    if (!this.trainable) return;
    const { symbols } = this;
    const earlier = (symbols ?? this).gradient;
    const total = (): Value => (earlier ? add<Value>(earlier, term()) : term());
    if (symbols) symbols.gradient = total() as Symbolic;
    else this.setGradient(tf.tidy(() => total() as tf.Tensor));
  }

  setGradient(gradient: tf.Tensor | undefined): void {
    this.gradient?.dispose();
    this.gradient = gradient && tf.keep(gradient);
  }

  dispose(): void {
    this.setGradient(undefined);
    tf.dispose([this.current, this.transposed ?? []]);
  }

  /** dOutput^T x. For an adapter's B, which is tall and thin, a CPU is five times quicker with the transpose of that. */
  private weightGradient(x: Symbolic, dOutput: Symbolic): Symbolic {
    const [outputs, inputs] = this.current.shape;
    return this.symbols?.tuned && outputs > THIN_RATIO * inputs
      ? transpose(this.product(x, dOutput, { flipA: true }), [1, 0])
      : this.product(dOutput, x, { flipA: true });
  }

  /** x W^T if `flipB`, else x W. */
  private timesWeight(x: Symbolic, { flipB }: { flipB: boolean }): Symbolic {
    const { size, shape } = this.current;
    const { height = 'tall', tuned } = this.symbols ?? {};
    const quicker = tuned && !this.narrow && tunedProduct(x, this.operand as Symbolic, shape, { height, flipB });
    if (quicker) return quicker;
    const thinForward = flipB && height === 'thin';
    if (!this.narrow || !mustWiden(size)) return this.product(x, this.operand, { flipB }, thinForward);
    return widenedProduct(x, this.operand as Symbolic, shape, { flipB, oneDnn: suitsOneDnn(size, { thinForward }) });
  }

  private product(a: Symbolic, b: Value, flips: { flipA?: boolean; flipB?: boolean }, thinForward = false): Symbolic {
    const oneDnn = suitsOneDnn(this.current.size, { narrow: this.narrow, thinForward });
    return product(a, b as Symbolic, { ...flips, dtype: this.narrow ? 'bfloat16' : 'float32', oneDnn });
  }
}

export type Parameters = ReadonlyMap<string, Parameter>;

export function parameterNamed(parameters: Parameters, name: string): Parameter {
  const parameter = parameters.get(name);
  if (!parameter) throw new Error(`the model has no weight ${name}`);
  return parameter;
}

export function tensorsOf(parameters: Parameters): Map<string, tf.Tensor> {
  return new Map([...parameters].map(([name, parameter]) => [name, parameter.value]));
}

export function parametersFrom(tensors: Iterable<[string, tf.Tensor]>): Parameters {
  return new Map(Array.from(tensors, ([name, tensor]) => [name, new Parameter(tensor)]));
}

/** A copy that will not be trained, and so needs no more digits than its products use. */
export function frozenCopy(parameters: Parameters): Parameters {
  return parametersFrom(
    [...parameters].map(([name, { value, narrow }]) => [name, narrow ? converted(value, 'bfloat16') : tf.clone(value)]),
  );
}
