// AssemblyScript, compiled to WebAssembly by the build. This module's memory holds one row of logits, from address 0.
import { exp } from './vector';

/** Turns `count` logits, a multiple of 4, into exp(scale (logit - highest)). Gives their sum, taken in float64. */
export function toOdds(count: usize, scale: f32): f64 {
  let high = f32x4.splat(-Infinity);
  for (let at: usize = 0; at < 4 * count; at += 16) high = f32x4.pmax(high, v128.load(at));
  high = f32x4.pmax(high, f32x4.shuffle(high, high, 2, 3, 0, 1));
  high = f32x4.pmax(high, f32x4.shuffle(high, high, 1, 0, 3, 2));

  let total = f64x2.splat(0);
  for (let at: usize = 0; at < 4 * count; at += 16) {
    const odds = exp(f32x4.mul(f32x4.sub(v128.load(at), high), f32x4.splat(scale)));
    v128.store(at, odds);
    const upper = f32x4.shuffle(odds, odds, 2, 3, 0, 1);
    total = f64x2.add(total, f64x2.add(f64x2.promote_low_f32x4(odds), f64x2.promote_low_f32x4(upper)));
  }
  return f64x2.extract_lane(total, 0) + f64x2.extract_lane(total, 1);
}
