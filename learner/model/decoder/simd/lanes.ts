// The JavaScript side of assembly/attention.ts, which describes the lane layout. Pointers are offsets in that module's memory.
import * as tf from '@tensorflow/tfjs-core';
import { VerkError } from '../../../../shared/errors.js';
import { ropeTable } from '../attention/rope.js';
import type { DecoderConfig } from '../config.js';
import { isWasm, type Matrix, viewOf } from '../tensors.js';
import { instantiate, type WasmMemory } from './load.js';

type Kernel = (...values: number[]) => number;
type Module = Record<'allocate' | 'release' | 'relayout' | 'forward' | 'backward', Kernel> & { memory: WasmMemory };

let loaded: Module | undefined;
function kernels(): Module {
  loaded ??= instantiate('attention') as Module;
  return loaded;
}

/** Whether RoPE applies to a tensor as it enters or leaves the lane layout. */
type Rotation = 'rotated' | 'plain';

/** What the kernels' work area needs for each ancestor. */
const WORK_BYTES = 48;

const floatsAt = (pointer: number, count: number): Float32Array =>
  new Float32Array(kernels().memory.buffer, pointer, count);

function allocate(floats: number): number {
  try {
    return kernels().allocate(Math.min(4 * floats, 2 ** 31)) >>> 0;
  } catch {
    // The allocator traps on a block of over 1 GB, or when all 4 GB are in use.
    throw new VerkError(
      'out_of_memory',
      'attention is out of memory; lower sampler.batchSamples or sampler.batchTokens',
    );
  }
}

export function allocateZeros(floats: number): number {
  const pointer = allocate(floats);
  floatsAt(pointer, floats).fill(0);
  return pointer;
}

export function release(pointer: number): void {
  kernels().release(pointer);
}

export function copyFloats(from: number, to: number, count: number): void {
  floatsAt(to, count).set(floatsAt(from, count));
}

/** Some consecutive nodes of a tree. */
export interface Rows {
  firstNode: number;
  count: number;
  /** The parent of every node up to the last of these rows. */
  parents: Int32Array;
  /** [count, headSize / 2] */
  cos: Float32Array;
  sin: Float32Array;
}

export function rowsOf(
  config: DecoderConfig,
  parents: readonly number[],
  firstNode: number,
  positions: readonly number[],
): Rows {
  const pairs = config.headSize / 2;
  const table = ropeTable(config, positions);
  const [cos, sin] = [table.cos, table.sin].map((source) => {
    const picked = new Float32Array(positions.length * pairs);
    for (let row = 0; row < positions.length; row++) {
      for (let pair = 0; pair < pairs; pair++) picked[row * pairs + pair] = source[positions[row] * pairs + pair];
    }
    return picked;
  });
  return { firstNode, count: positions.length, parents: new Int32Array(parents), cos, sin };
}

/** Floats that one node's keys take in the lane layout. */
export function keyRowFloats({ kvHeads, headSize }: DecoderConfig): number {
  return 4 * Math.ceil(kvHeads / 4) * headSize;
}

/** One call of the kernels, with the memory that it borrows. */
export class LanePass {
  private readonly borrowed: number[] = [];
  private readonly rope: [cos: number, sin: number];
  private readonly parents: number;
  /** blocks, group, headSize, work */
  private readonly trailing: number[];

  private constructor(
    private readonly config: DecoderConfig,
    private readonly rows: Rows,
  ) {
    this.rope = [this.upload(rows.cos), this.upload(rows.sin)];
    this.parents = this.borrow(rows.parents.length);
    new Int32Array(kernels().memory.buffer, this.parents).set(rows.parents);
    const work = this.borrow((rows.parents.length * WORK_BYTES) / 4);
    this.trailing = [Math.ceil(config.kvHeads / 4), config.heads / config.kvHeads, config.headSize, work];
  }

  static run<T>(config: DecoderConfig, rows: Rows, use: (pass: LanePass) => T): T {
    const pass = new LanePass(config, rows);
    try {
      return use(pass);
    } finally {
      pass.borrowed.forEach(release);
    }
  }

  /** Zeros in the lane layout, for a tensor shaped like `like`. */
  blank(like: Matrix): number {
    return this.borrow(this.laneFloats(like), allocateZeros);
  }

  enter(x: Matrix, rotation: Rotation, lanes = this.borrow(this.laneFloats(x))): number {
    this.relayout(this.upload(viewOf(x)), lanes, 'in', x, rotation);
    return lanes;
  }

  leave(lanes: number, like: Matrix, rotation: Rotation): Matrix {
    const plain = this.borrow(like.size);
    this.relayout(plain, lanes, 'out', like, rotation);
    const values = floatsAt(plain, like.size);
    // The wasm backend copies a new tensor's array at once; the native one holds on to it.
    return tf.tensor2d(isWasm() ? values : values.slice(), like.shape);
  }

  forward(q: number, k: number, v: number, output: number): void {
    kernels().forward(q, k, v, output, this.parents, this.rows.firstNode, this.rows.count, ...this.trailing);
  }

  backward(qkv: number[], dOutput: number, dQkv: number[]): void {
    kernels().backward(...qkv, dOutput, ...dQkv, this.parents, this.rows.count, ...this.trailing);
  }

  private laneFloats(x: Matrix): number {
    return this.rows.count * keyRowFloats(this.config) * this.groupOf(x);
  }

  private groupOf(x: Matrix): number {
    return x.shape[1] / (this.config.kvHeads * this.config.headSize);
  }

  private relayout(plain: number, lanes: number, way: 'in' | 'out', like: Matrix, rotation: Rotation): void {
    const { kvHeads, headSize } = this.config;
    const rope = rotation === 'rotated' ? this.rope : [0, 0];
    kernels().relayout(
      plain,
      lanes,
      Number(way === 'in'),
      this.rows.count,
      kvHeads,
      this.groupOf(like),
      headSize,
      ...rope,
    );
  }

  private borrow(floats: number, allocator = allocate): number {
    const pointer = allocator(floats);
    this.borrowed.push(pointer);
    return pointer;
  }

  private upload(values: Float32Array): number {
    const pointer = this.borrow(values.length);
    floatsAt(pointer, values.length).set(values);
    return pointer;
  }
}
