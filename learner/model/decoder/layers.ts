import { add, mean, mul, reshape, rsqrt, sigmoid, sub, sum, type Traced, type Value } from './ops.js';
import type { Parameter } from './parameter.js';
import { canFuse, runFused } from './simd/dense.js';
import { isWasm, type Matrix } from './tensors.js';

export interface Linear {
  /** [out, in] */
  weight: Parameter;
  bias?: Parameter;
  lora?: { down: Parameter; up: Parameter; scale: number };
}

/** [rows, in] -> [rows, out] */
export function project(x: Value, weight: Parameter): Traced {
  return { output: weight.project(x), backward: (dOutput) => weight.projectBack(x, dOutput) };
}

/** [rows, in] -> [rows, out] */
export function linear(x: Value, { weight, bias, lora }: Linear): Traced {
  const base = project(x, weight);
  const biased = bias ? add(base.output, bias.operand) : base.output;
  const baseBackward = (dOutput: Value): Value => {
    bias?.addGradient(() => sum(dOutput, 0));
    return base.backward(dOutput);
  };
  if (!lora) return { output: biased, backward: baseBackward };

  const down = project(x, lora.down);
  const up = project(mul(down.output, lora.scale), lora.up);
  return {
    output: add(biased, up.output),
    backward: (dOutput) => add(baseBackward(dOutput), down.backward(mul(up.backward(dOutput), lora.scale))),
  };
}

function fusedRmsNorm(x: Matrix, gain: Parameter, epsilon: number): Traced {
  const numbers = [x.size / gain.value.size, gain.value.size, epsilon];
  return {
    output: runFused('rmsNorm', [x, gain.value], [x.shape], numbers)[0],
    backward(dOutput: Matrix) {
      const [dx, dGain] = runFused('rmsNormBackward', [x, gain.value, dOutput], [x.shape, gain.value.shape], numbers);
      gain.addGradient(() => dGain);
      return dx;
    },
  };
}

/** Normalises each row, or for QK-norm each of its `heads` runs of `gain.size` values. */
export function rmsNorm(x: Value, gain: Parameter, epsilon: number, heads = 1): Traced {
  const width = gain.value.size;
  if (canFuse(width)) return fusedRmsNorm(x as Matrix, gain, epsilon);
  const inRowsOf = (value: Value, size: number): Value => (heads === 1 ? value : reshape(value, [-1, size]));
  const runs = inRowsOf(x, width);
  const inverseRms = rsqrt(add(mean(mul(runs, runs), 1, { keepAxis: true }), epsilon)); // [runs, 1]
  const unit = mul(runs, inverseRms);
  return {
    output: inRowsOf(mul(unit, gain.operand), heads * width),
    backward(dOutput) {
      const dRuns = inRowsOf(dOutput, width);
      gain.addGradient(() => sum(mul(dRuns, unit), 0));
      const dUnit = mul(dRuns, gain.operand);
      const radial = mul(unit, mean(mul(dUnit, unit), 1, { keepAxis: true }));
      return inRowsOf(mul(sub(dUnit, radial), inverseRms), heads * width);
    },
  };
}

type Gated = Traced<{ gate: Value; up: Value }>;

function fusedSwiGlu(gate: Matrix, up: Matrix): Gated {
  return {
    output: runFused('swiGlu', [gate, up], [gate.shape], [gate.size])[0],
    backward(dOutput: Matrix) {
      const [dGate, dUp] = runFused('swiGluBackward', [gate, up, dOutput], [gate.shape, up.shape], [gate.size]);
      return { gate: dGate, up: dUp };
    },
  };
}

/** silu(gate) * up */
export function swiGlu(gate: Value, up: Value): Gated {
  if (isWasm() && canFuse((gate as Matrix).shape[1])) return fusedSwiGlu(gate as Matrix, up as Matrix);
  const opening = sigmoid(gate);
  const silu = mul(gate, opening);
  return {
    output: mul(silu, up),
    backward(dOutput) {
      const derivative = add(opening, sub(silu, mul(silu, opening)));
      return { gate: mul(mul(dOutput, up), derivative), up: mul(dOutput, silu) };
    },
  };
}
