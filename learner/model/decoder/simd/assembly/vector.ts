// AssemblyScript: vector arithmetic for the kernels.

export function plusProduct(sum: v128, a: v128, b: v128): v128 {
  return f32x4.add(sum, f32x4.mul(a, b));
}

/** To float32 precision: 2^n times a Taylor series of the rest. Beyond 60 either way it is as good as 0 or infinite. */
export function exp(x: v128): v128 {
  const bounded = f32x4.pmin(f32x4.pmax(x, f32x4.splat(-60)), f32x4.splat(60));
  const n = f32x4.nearest(f32x4.mul(bounded, f32x4.splat(1.442695)));
  // ln 2 in two parts, the first of which multiplies exactly.
  const rest = plusProduct(plusProduct(bounded, n, f32x4.splat(-0.693359375)), n, f32x4.splat(2.1219444e-4));
  let series = plusProduct(f32x4.splat(1.0 / 120), rest, f32x4.splat(1.0 / 720));
  series = plusProduct(f32x4.splat(1.0 / 24), rest, series);
  series = plusProduct(f32x4.splat(1.0 / 6), rest, series);
  series = plusProduct(f32x4.splat(0.5), rest, series);
  series = plusProduct(f32x4.splat(1), rest, series);
  series = plusProduct(f32x4.splat(1), rest, series);
  return f32x4.mul(series, i32x4.shl(i32x4.add(i32x4.trunc_sat_f32x4_s(n), i32x4.splat(127)), 23));
}
