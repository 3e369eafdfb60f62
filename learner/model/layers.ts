import * as tf from '@tensorflow/tfjs-core';
import type { Parameter } from './parameter.js';
import { canFuse, runFused } from './simd/dense.js';
import { type Matrix, reshaped, times, type Traced, transposedTimes } from './tensors.js';

export interface Linear {
  /** [out, in] */
  weight: Parameter;
  bias?: Parameter;
  lora?: { down: Parameter; up: Parameter; scale: number };
}

/** [rows, in] -> [rows, out] */
export function project(x: Matrix, weight: Parameter): Traced {
  return {
    output: weight.project(x),
    backward(dOutput) {
      weight.addGradient(() => transposedTimes(dOutput, x));
      return times(dOutput, weight.value as Matrix);
    },
  };
}

/** [rows, in] -> [rows, out] */
export function linear(x: Matrix, { weight, bias, lora }: Linear): Traced {
  const base = project(x, weight);
  const biased = bias ? tf.add<Matrix>(base.output, bias.value) : base.output;
  const baseBackward = (dOutput: Matrix): Matrix => {
    bias?.addGradient(() => tf.sum(dOutput, 0));
    return base.backward(dOutput);
  };
  if (!lora) return { output: biased, backward: baseBackward };

  const down = project(x, lora.down);
  const up = project(tf.mul(down.output, lora.scale), lora.up);
  return {
    output: tf.add(biased, up.output),
    backward: (dOutput) => tf.add(baseBackward(dOutput), down.backward(tf.mul(up.backward(dOutput), lora.scale))),
  };
}

function fusedRmsNorm(x: Matrix, gain: Parameter, epsilon: number): Traced {
  const numbers = [x.size / gain.value.size, gain.value.size, epsilon];
  return {
    output: runFused('rmsNorm', [x, gain.value], [x.shape], numbers)[0],
    backward(dOutput) {
      const [dx, dGain] = runFused('rmsNormBackward', [x, gain.value, dOutput], [x.shape, gain.value.shape], numbers);
      gain.addGradient(() => dGain);
      return dx;
    },
  };
}

/** Normalises each run of `gain.size` values: a whole row, or one head of it for QK-norm. */
export function rmsNorm(x: Matrix, gain: Parameter, epsilon: number): Traced {
  const width = gain.value.size;
  if (canFuse(width)) return fusedRmsNorm(x, gain, epsilon);
  const runs = reshaped(x, [x.size / width, width]);
  const inverseRms = tf.rsqrt(tf.add(tf.mean(tf.mul(runs, runs), 1, true), epsilon)); // [runs, 1]
  const unit = tf.mul(runs, inverseRms);
  return {
    output: reshaped(tf.mul(unit, gain.value), x.shape),
    backward(dOutput) {
      const dRuns = reshaped(dOutput, runs.shape);
      gain.addGradient(() => tf.sum(tf.mul(dRuns, unit), 0));
      const dUnit = tf.mul(dRuns, gain.value);
      const radial = tf.mul(unit, tf.mean(tf.mul(dUnit, unit), 1, true));
      return reshaped(tf.mul(tf.sub(dUnit, radial), inverseRms), x.shape);
    },
  };
}

type Gated = Traced<{ gate: Matrix; up: Matrix }>;

function fusedSwiGlu(gate: Matrix, up: Matrix): Gated {
  return {
    output: runFused('swiGlu', [gate, up], [gate.shape], [gate.size])[0],
    backward(dOutput) {
      const [dGate, dUp] = runFused('swiGluBackward', [gate, up, dOutput], [gate.shape, up.shape], [gate.size]);
      return { gate: dGate, up: dUp };
    },
  };
}

/** silu(gate) * up */
export function swiGlu(gate: Matrix, up: Matrix): Gated {
  if (canFuse(gate.shape[1])) return fusedSwiGlu(gate, up);
  const sigmoid = tf.sigmoid(gate);
  const silu = tf.mul(gate, sigmoid);
  return {
    output: tf.mul(silu, up),
    backward(dOutput) {
      const slope = tf.add(sigmoid, tf.sub(silu, tf.mul(silu, sigmoid)));
      return { gate: tf.mul(tf.mul(dOutput, up), slope), up: tf.mul(dOutput, silu) };
    },
  };
}
