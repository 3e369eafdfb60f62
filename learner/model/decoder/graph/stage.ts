// Trace, then replay. A stage is a piece of the model, written once with the ops of ../ops.ts. On wasm it simply runs.
// On the native backend it runs once on symbols, and from then on is one call of the function that this recorded.
import * as tf from '@tensorflow/tfjs-core';
import { range } from '../../../../shared/arrays.js';
import type { Value } from '../ops.js';
import { isWasm } from '../tensors.js';
import { dtypeOf, type Executable, executable } from './executors.js';
import { graphOf, input, nextNodeId, reach, Symbolic } from './graph.js';
import { binary } from './nodes.js';
import { type Height, heightOf } from './one-dnn.js';

/** What a stage needs of a weight. */
export interface StageParameter {
  readonly value: tf.Tensor;
  readonly gradient?: tf.Tensor;
  /** Equal for parameters that a trace would treat alike. */
  readonly kind: number;
  /** What stands for the weight while a stage is traced. */
  symbols?: { value: Symbolic; gradient?: Symbolic; height: Height; tuned: boolean };
  setGradient(gradient: tf.Tensor): void;
}

export interface Stage {
  /** Stages with equal keys share a function, so it must tell apart all that the definition reads but its arguments. */
  key: string;
  /** The weights that the definition uses. */
  parameters?: readonly StageParameter[];
  /** The rows that are multiplied by the weights, which decides the kernel. */
  rows?: number;
  /** Takes the kernels of tuned-product.ts. */
  tuned?: boolean;
  /** How many arguments `backward` takes, if it will be called. */
  gradients?: number;
}

export interface Pass<V = Value> {
  outputs: V[];
  /** Gives the inputs' gradients, and adds to those of the stage's trainable parameters. */
  backward?(...gradients: V[]): V[];
}

type Replay = (inputs: tf.Tensor[], parameters: readonly StageParameter[]) => Pass<tf.Tensor>;

const replays = new WeakMap<tf.KernelBackend, Map<string, Replay>>();

function remembered<T>(known: Map<string, T>, key: string, make: () => T): T {
  if (!known.has(key)) known.set(key, make());
  return known.get(key) as T;
}

/** Untuned products have a kernel for a few rows and one for all else, so those stages need only two functions. */
function heightIn({ rows, tuned }: Stage): Height {
  const height = heightOf(rows);
  return tuned || height === 'thin' ? height : 'tall';
}

function trace<V>(stage: Stage, like: tf.Tensor[], define: (...inputs: V[]) => Pass<V>): Replay {
  const { parameters = [], tuned = false } = stage;
  const inputs = like.map((tensor) => input(dtypeOf(tensor)));
  const symbols = parameters.map((parameter) => {
    parameter.symbols = { value: input(dtypeOf(parameter.value)), height: heightIn(stage), tuned };
    return parameter.symbols;
  });
  let outputs: Symbolic[] = [];
  let gradients: Symbolic[] = [];
  let inputGradients: Symbolic[] = [];
  let firstOfBackward: number;
  try {
    const pass = define(...(inputs as V[])) as Pass<unknown> as Pass<Symbolic>;
    outputs = pass.outputs;
    firstOfBackward = nextNodeId();
    gradients = range(stage.gradients ?? 0).map(() => input('float32'));
    if (stage.gradients) inputGradients = pass.backward?.(...gradients) ?? [];
  } finally {
    for (const parameter of parameters) parameter.symbols = undefined;
  }
  const given = [...inputs, ...symbols.map(({ value }) => value)];
  const trained = symbols.flatMap(({ gradient }, index) => (gradient ? { index, gradient } : []));
  // What the backward pass reads of the forward pass is handed from the one function to the other.
  const saved = reach(
    [...inputGradients, ...trained.map(({ gradient }) => gradient)],
    ({ node }) => node.op === 'Input' || (node.id < firstOfBackward && !node.constant),
  ).given.filter(({ node }) => node.op !== 'Input');
  const forward = executable(graphOf(given, [...outputs, ...saved]));

  const backwards = new Map<string, Executable>();
  const backwardAdding = (hasGradient: boolean[]): Executable =>
    remembered(backwards, hasGradient.join(), () => {
      const earlier: Symbolic[] = [];
      const totals = trained.map(({ gradient }, at) =>
        hasGradient[at] ? binary('AddV2', earlier[earlier.push(input('float32')) - 1], gradient) : gradient,
      );
      return executable(graphOf([...given, ...saved, ...gradients, ...earlier], [...totals, ...inputGradients]));
    });

  return (tensors, parameters) => {
    const all = tensors.concat(parameters.map(({ value }) => value));
    const results = forward(all);
    const kept = results.splice(outputs.length);
    const backward = (...gradients: tf.Tensor[]): tf.Tensor[] => {
      const earlier = trained.map(({ index }) => parameters[index].gradient);
      const run = backwardAdding(earlier.map(Boolean));
      const results = run([...all, ...kept, ...gradients, ...earlier.flatMap((gradient) => gradient ?? [])]);
      trained.forEach(({ index }, at) => parameters[index].setGradient(results[at]));
      return results.slice(trained.length);
    };
    return { outputs: results, backward: stage.gradients ? backward : undefined };
  };
}

function run<V>(stage: Stage, inputs: Value[], define: (...inputs: V[]) => Pass<V>): Pass {
  // Inside another stage's trace it becomes part of that one.
  if (isWasm() || inputs[0] instanceof Symbolic) return define(...(inputs as V[])) as Pass<unknown> as Pass;
  const { key, parameters = [], tuned, gradients } = stage;
  const tensors = inputs as tf.Tensor[];
  const known = replays.get(tf.backend()) ?? new Map<string, Replay>();
  replays.set(tf.backend(), known);
  const kinds = [key, heightIn(stage), tuned, gradients, tensors.map(dtypeOf), parameters.map(({ kind }) => kind)].join(
    ' ',
  );
  return remembered(known, kinds, () => trace(stage, tensors, define))(tensors, parameters);
}

/**
 * Runs a stage that has a backward pass; call both inside one `tf.tidy`. A definition that takes `Symbolic` arguments
 * is for the native backend alone.
 */
export function stagedPass<V extends Value = Value>(
  stage: Stage,
  inputs: Value[],
  define: (...inputs: V[]) => Pass<V>,
): Required<Pass> {
  const { outputs, backward } = run(stage, inputs, define);
  return {
    outputs,
    backward(...gradients) {
      if (!backward) throw new Error('this pass was run without its backward pass');
      return backward(...gradients);
    },
  };
}

/** Runs a stage that has no backward pass. */
export function staged<V extends Value = Value>(
  stage: Stage,
  inputs: tf.Tensor[],
  define: (...inputs: V[]) => V[],
): tf.Tensor[] {
  return run<V>(stage, inputs, (...values) => ({ outputs: define(...values) })).outputs as tf.Tensor[];
}
