// AssemblyScript, compiled to WebAssembly by the build. Attention over a prefix tree: each token visits only its own
// ancestors, so the cost is linear in the tree's size.
//
// The four lanes of a vector are four key heads, so no sum ever runs across lanes. The "lane layout" of a tensor is
// [row][block of 4 key heads][query head within its key head][dimension][lane]; keys and values have a group of 1.
import { exp, plusProduct } from './vector';

export function allocate(bytes: usize): usize {
  return heap.alloc(bytes);
}

export function release(pointer: usize): void {
  heap.free(pointer);
}

/** The value at `at`, and those at the offsets of the next three key heads. */
function loadLanes(at: usize, second: usize, third: usize, fourth: usize): v128 {
  const two = v128.load32_lane(at + second, v128.load32_zero(at), 1);
  return v128.load32_lane(at + fourth, v128.load32_lane(at + third, two, 2), 3);
}

function storeLanes(at: usize, second: usize, third: usize, fourth: usize, x: v128): void {
  v128.store32_lane(at + fourth, x, 3);
  v128.store32_lane(at + third, x, 2);
  v128.store32_lane(at + second, x, 1);
  v128.store32_lane(at, x, 0);
}

/**
 * Copies between [rows, heads x headSize] and the lane layout, whose spare lanes repeat the last key head. On the way
 * in it applies RoPE with `cos` and `sin` of shape [rows, headSize / 2], unless those are 0; on the way out, RoPE's
 * gradient.
 */
export function relayout(
  plain: usize,
  lanes: usize,
  inward: bool,
  rows: i32,
  kvHeads: i32,
  group: i32,
  headSize: i32,
  cos: usize,
  sin: usize,
): void {
  const half: usize = 2 * headSize;
  const headBytes: usize = 4 * headSize * group;
  let lane = lanes;
  for (let row = 0; row < rows; row++) {
    for (let kvHead = 0; kvHead < kvHeads; kvHead += 4) {
      const second = headBytes * min(1, kvHeads - 1 - kvHead);
      const third = headBytes * min(2, kvHeads - 1 - kvHead);
      const fourth = headBytes * min(3, kvHeads - 1 - kvHead);
      for (let member = 0; member < group; member++, lane += 8 * half) {
        const head = plain + headBytes * (row * kvHeads + kvHead) + 2 * half * member;
        for (let at: usize = 0; at < half; at += 4) {
          let low = inward ? loadLanes(head + at, second, third, fourth) : v128.load(lane + 4 * at);
          let high = inward ? loadLanes(head + at + half, second, third, fourth) : v128.load(lane + 4 * (at + half));
          if (cos) {
            const c = v128.load32_splat(cos + half * row + at);
            const s = f32x4.mul(v128.load32_splat(sin + half * row + at), f32x4.splat(inward ? 1 : -1));
            const turned = f32x4.sub(f32x4.mul(low, c), f32x4.mul(high, s));
            high = plusProduct(f32x4.mul(high, c), low, s);
            low = turned;
          }
          if (inward) {
            v128.store(lane + 4 * at, low);
            v128.store(lane + 4 * (at + half), high);
          } else {
            storeLanes(head + at, second, third, fourth, low);
            storeLanes(head + at + half, second, third, fourth, high);
          }
        }
      }
    }
  }
}

/** `bytes` is the length of one head in the lane layout, a multiple of 32. */
function dot(a: usize, b: usize, bytes: usize): v128 {
  let even = f32x4.splat(0);
  let odd = even;
  for (let at: usize = 0; at < bytes; at += 32) {
    even = plusProduct(even, v128.load(a + at), v128.load(b + at));
    odd = plusProduct(odd, v128.load(a + at, 16), v128.load(b + at, 16));
  }
  return f32x4.add(even, odd);
}

function addScaled(target: usize, scale: v128, source: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 32) {
    v128.store(target + at, plusProduct(v128.load(target + at), scale, v128.load(source + at)));
    v128.store(target + at, plusProduct(v128.load(target + at, 16), scale, v128.load(source + at, 16)), 16);
  }
}

// The work area holds, for each ancestor of the node in hand: its weights, their gradients, and where its row starts.
const D_WEIGHT = 16;
const ROW = 32;
const ENTRY = 48;

/** Lists the node and its ancestors, and gives the end of the list. */
function listAncestors(work: usize, parents: usize, node: i32, rowBytes: usize): usize {
  let entry = work;
  for (let at = node; at >= 0; at = load<i32>(parents + 4 * at)) {
    store<usize>(entry, rowBytes * at, ROW);
    entry += ENTRY;
  }
  return entry;
}

/** The softmax of one query's scaled products with its ancestors' keys. */
function findWeights(work: usize, end: usize, query: usize, keys: usize, bytes: usize, scale: v128): void {
  let highest = f32x4.splat(-Infinity);
  for (let entry = work; entry < end; entry += ENTRY) {
    const score = f32x4.mul(dot(query, keys + load<usize>(entry, ROW), bytes), scale);
    v128.store(entry, score);
    highest = f32x4.pmax(highest, score);
  }
  let total = f32x4.splat(0);
  for (let entry = work; entry < end; entry += ENTRY) {
    const odds = exp(f32x4.sub(v128.load(entry), highest));
    v128.store(entry, odds);
    total = f32x4.add(total, odds);
  }
  const share = f32x4.div(f32x4.splat(1), total);
  for (let entry = work; entry < end; entry += ENTRY) v128.store(entry, f32x4.mul(v128.load(entry), share));
}

/** `q` and `output`, which starts as zeros, hold `rows` nodes from `firstNode` on; `k` and `v` hold every node. */
export function forward(
  q: usize,
  k: usize,
  v: usize,
  output: usize,
  parents: usize,
  firstNode: i32,
  rows: i32,
  blocks: i32,
  group: i32,
  headSize: i32,
  work: usize,
): void {
  const bytes: usize = 16 * headSize;
  const scale = f32x4.splat(1 / sqrt<f32>(f32(headSize)));
  let at: usize = 0;
  for (let row = 0; row < rows; row++) {
    const end = listAncestors(work, parents, firstNode + row, bytes * blocks);
    for (let head = 0; head < blocks * group; head++, at += bytes) {
      const column = bytes * (head / group);
      findWeights(work, end, q + at, k + column, bytes, scale);
      for (let entry = work; entry < end; entry += ENTRY) {
        addScaled(output + at, v128.load(entry), v + column + load<usize>(entry, ROW), bytes);
      }
    }
  }
}

/** Adds the gradients of a forward pass over the whole tree to `dq`, `dk` and `dv`. The weights are found again. */
export function backward(
  q: usize,
  k: usize,
  v: usize,
  dOutput: usize,
  dq: usize,
  dk: usize,
  dv: usize,
  parents: usize,
  rows: i32,
  blocks: i32,
  group: i32,
  headSize: i32,
  work: usize,
): void {
  const bytes: usize = 16 * headSize;
  const scale = f32x4.splat(1 / sqrt<f32>(f32(headSize)));
  let at: usize = 0;
  for (let row = 0; row < rows; row++) {
    const end = listAncestors(work, parents, row, bytes * blocks);
    for (let head = 0; head < blocks * group; head++, at += bytes) {
      const column = bytes * (head / group);
      findWeights(work, end, q + at, k + column, bytes, scale);
      let centre = f32x4.splat(0);
      for (let entry = work; entry < end; entry += ENTRY) {
        const dWeight = dot(dOutput + at, v + column + load<usize>(entry, ROW), bytes);
        v128.store(entry, dWeight, D_WEIGHT);
        centre = plusProduct(centre, v128.load(entry), dWeight);
      }
      for (let entry = work; entry < end; entry += ENTRY) {
        const ancestor = column + load<usize>(entry, ROW);
        const weight = v128.load(entry);
        const dScore = f32x4.mul(f32x4.mul(weight, scale), f32x4.sub(v128.load(entry, D_WEIGHT), centre));
        addScaled(dv + ancestor, weight, dOutput + at, bytes);
        addScaled(dk + ancestor, dScore, q + at, bytes);
        addScaled(dq + at, dScore, k + ancestor, bytes);
      }
    }
  }
}
