import * as tf from '@tensorflow/tfjs-core';
import { isWasm, type Matrix, times } from './tensors.js';

/** A weight and its gradient. It owns its tensors, whatever `tf.tidy` they were made in. */
export class Parameter {
  trainable = false;
  gradient?: tf.Tensor;
  private current: tf.Tensor;
  private transposed?: tf.Tensor;

  constructor(value: tf.Tensor) {
    this.current = tf.keep(value);
  }

  get value(): tf.Tensor {
    return this.current;
  }

  assign(value: tf.Tensor): void {
    tf.dispose([this.current, this.transposed ?? []]);
    this.current = tf.keep(value);
    this.transposed = undefined;
  }

  /** x W^T: [rows, in] -> [rows, out]. wasm is quick only without a transpose flag, so there W^T is kept too. */
  project(x: Matrix): Matrix {
    if (!isWasm()) return tf.matMul(x, this.current, false, true);
    this.transposed ??= tf.keep(tf.transpose(this.current));
    return times(x, this.transposed as Matrix);
  }

  /** `term` is computed only for a trainable parameter. */
  addGradient(term: () => tf.Tensor): void {
    if (!this.trainable) return;
    const earlier = this.gradient;
    this.gradient = tf.keep(tf.tidy(() => (earlier ? tf.add(earlier, term()) : term())));
    earlier?.dispose();
  }

  clearGradient(): void {
    this.gradient?.dispose();
    this.gradient = undefined;
  }

  dispose(): void {
    this.clearGradient();
    tf.dispose([this.current, this.transposed ?? []]);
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
