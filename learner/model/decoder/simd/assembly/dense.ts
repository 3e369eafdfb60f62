// AssemblyScript, compiled to WebAssembly by the build. Fused kernels that work in place in the memory of tfjs's wasm
// backend, so this module may hold no data of its own. Matrices are row-major, and widths are multiples of 8.
import { exp, plusProduct } from './vector';

/** Terms of each sum taken at once, so that what a tile reads stays in the cache. */
const DEPTH_BLOCK = 128;

/** c [rows, columns] = a b, where b is [depth, columns] and a[i][j] lies at i * rowStep + j * depthStep values. */
// prettier-ignore
export function matMul(a: usize, b: usize, c: usize, rows: i32, depth: i32, columns: i32, rowStep: i32, depthStep: i32): void {
  const zero = f32x4.splat(0);
  const rowBytes: usize = 4 * columns;
  for (let first = 0; first < depth; first += DEPTH_BLOCK) {
    const terms = min(DEPTH_BLOCK, depth - first);
    for (let row = 0; row < rows; row += 4) {
      // A tile is 4 x 8. Past the last row it repeats that row, and writes the same values again.
      const r1 = min(1, rows - 1 - row), r2 = min(2, rows - 1 - row), r3 = min(3, rows - 1 - row);
      const a1: usize = 4 * rowStep * r1, a2: usize = 4 * rowStep * r2, a3: usize = 4 * rowStep * r3;
      for (let column: usize = 0; column < rowBytes; column += 32) {
        const c0 = c + rowBytes * row + column;
        const c1 = c0 + rowBytes * r1, c2 = c0 + rowBytes * r2, c3 = c0 + rowBytes * r3;
        let s0 = zero, t0 = zero, s1 = zero, t1 = zero, s2 = zero, t2 = zero, s3 = zero, t3 = zero;
        if (first > 0) {
          s0 = v128.load(c0); t0 = v128.load(c0, 16); s1 = v128.load(c1); t1 = v128.load(c1, 16);
          s2 = v128.load(c2); t2 = v128.load(c2, 16); s3 = v128.load(c3); t3 = v128.load(c3, 16);
        }
        let left = a + 4 * (row * rowStep + first * depthStep);
        let right = b + rowBytes * first + column;
        for (const end = right + rowBytes * terms; right != end; right += rowBytes, left += 4 * depthStep) {
          const low = v128.load(right), high = v128.load(right, 16);
          let x = v128.load32_splat(left); s0 = plusProduct(s0, x, low); t0 = plusProduct(t0, x, high);
          x = v128.load32_splat(left + a1); s1 = plusProduct(s1, x, low); t1 = plusProduct(t1, x, high);
          x = v128.load32_splat(left + a2); s2 = plusProduct(s2, x, low); t2 = plusProduct(t2, x, high);
          x = v128.load32_splat(left + a3); s3 = plusProduct(s3, x, low); t3 = plusProduct(t3, x, high);
        }
        v128.store(c0, s0); v128.store(c0, t0, 16); v128.store(c1, s1); v128.store(c1, t1, 16);
        v128.store(c2, s2); v128.store(c2, t2, 16); v128.store(c3, s3); v128.store(c3, t3, 16);
      }
    }
  }
}

function laneSum(x: v128): f32 {
  return f32x4.extract_lane(x, 0) + f32x4.extract_lane(x, 1) + (f32x4.extract_lane(x, 2) + f32x4.extract_lane(x, 3));
}

function inverseRms(x: usize, width: i32, epsilon: f32): f32 {
  let squares = f32x4.splat(0);
  for (let at = x; at < x + 4 * width; at += 16) squares = plusProduct(squares, v128.load(at), v128.load(at));
  return 1 / sqrt<f32>(laneSum(squares) / f32(width) + epsilon);
}

export function rmsNorm(x: usize, gain: usize, output: usize, rows: i32, width: i32, epsilon: f32): void {
  const bytes: usize = 4 * width;
  for (let row: usize = 0; row < bytes * rows; row += bytes) {
    const scale = f32x4.splat(inverseRms(x + row, width, epsilon));
    for (let at: usize = 0; at < bytes; at += 16) {
      v128.store(output + row + at, f32x4.mul(f32x4.mul(v128.load(x + row + at), scale), v128.load(gain + at)));
    }
  }
}

export function rmsNormBackward(
  x: usize,
  gain: usize,
  dOutput: usize,
  dx: usize,
  dGain: usize,
  rows: i32,
  width: i32,
  epsilon: f32,
): void {
  const bytes: usize = 4 * width;
  memory.fill(dGain, 0, bytes);
  for (let row: usize = 0; row < bytes * rows; row += bytes) {
    const scale = f32x4.splat(inverseRms(x + row, width, epsilon));
    let along = f32x4.splat(0);
    for (let at: usize = 0; at < bytes; at += 16) {
      const term = f32x4.mul(v128.load(dOutput + row + at), f32x4.mul(v128.load(x + row + at), scale));
      v128.store(dGain + at, f32x4.add(v128.load(dGain + at), term));
      along = plusProduct(along, term, v128.load(gain + at));
    }
    const radial = f32x4.mul(scale, f32x4.splat(-laneSum(along) / f32(width)));
    for (let at: usize = 0; at < bytes; at += 16) {
      const dUnit = f32x4.mul(v128.load(dOutput + row + at), v128.load(gain + at));
      v128.store(dx + row + at, f32x4.mul(plusProduct(dUnit, v128.load(x + row + at), radial), scale));
    }
  }
}

function sigmoid(x: v128): v128 {
  return f32x4.div(f32x4.splat(1), f32x4.add(f32x4.splat(1), exp(f32x4.neg(x))));
}

export function swiGlu(gate: usize, up: usize, output: usize, size: usize): void {
  for (let at: usize = 0; at < 4 * size; at += 16) {
    const g = v128.load(gate + at);
    v128.store(output + at, f32x4.mul(f32x4.mul(g, sigmoid(g)), v128.load(up + at)));
  }
}

export function swiGluBackward(gate: usize, up: usize, dOutput: usize, dGate: usize, dUp: usize, size: usize): void {
  for (let at: usize = 0; at < 4 * size; at += 16) {
    const g = v128.load(gate + at);
    const open = sigmoid(g);
    const silu = f32x4.mul(g, open);
    const derivative = plusProduct(open, silu, f32x4.sub(f32x4.splat(1), open));
    v128.store(dGate + at, f32x4.mul(f32x4.mul(v128.load(dOutput + at), v128.load(up + at)), derivative));
    v128.store(dUp + at, f32x4.mul(v128.load(dOutput + at), silu));
  }
}
