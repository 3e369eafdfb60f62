// The safetensors format: an 8-byte header length, a JSON header, then raw little-endian values.
// Tensors go one at a time through positioned reads and writes, because a shard can be larger than a Buffer.
import { closeSync, fstatSync, openSync, readSync, writeFileSync } from 'node:fs';
import * as tf from '@tensorflow/tfjs-core';
import { z } from 'zod';
import { messageOf, VerkError } from '../../../shared/errors.js';
import { writeDurably } from '../../base/durable-files.js';
import { parseOrThrow } from '../../../shared/validation.js';
import { converted, floatsOf, fromHalves, type Precision } from './precision.js';
import { isWasm } from './tensors.js';

const MAX_HEADER_BYTES = 100_000_000;
const IO_CHUNK_BYTES = 2 ** 28;
const BYTES_PER_VALUE: Readonly<Record<string, number>> = { F32: 4, F16: 2, BF16: 2 };

const entrySchema = z.object({
  dtype: z.string(),
  shape: z.array(z.int().min(0)),
  data_offsets: z.tuple([z.int().min(0), z.int().min(0)]),
});

export interface StoredTensor {
  path: string;
  name: string;
  dtype: string;
  shape: number[];
  start: number;
  bytes: number;
}

const damaged = (path: string, why: string): VerkError => new VerkError('bad_safetensors', `${path}: ${why}`);

function withFile<T>(path: string, use: (descriptor: number) => T): T {
  const descriptor = openSync(path, 'r');
  try {
    return use(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

function readBytes(path: string, descriptor: number, start: number, length: number): ArrayBuffer {
  const buffer = new ArrayBuffer(length);
  for (let done = 0; done < length;) {
    const view = new Uint8Array(buffer, done, Math.min(length - done, IO_CHUNK_BYTES));
    const count = readSync(descriptor, view, 0, view.length, start + done);
    if (count === 0) throw damaged(path, 'the file is cut short');
    done += count;
  }
  return buffer;
}

/** Lists a file's tensors without reading their values. */
export function listTensors(path: string): StoredTensor[] {
  return withFile(path, (descriptor) => {
    const headerBytes = Number(new DataView(readBytes(path, descriptor, 0, 8)).getBigUint64(0, true));
    if (headerBytes > MAX_HEADER_BYTES) {
      throw damaged(path, 'not a safetensors file; if it is a Git LFS pointer, run `git lfs pull`');
    }
    const text = new TextDecoder().decode(readBytes(path, descriptor, 8, headerBytes));
    let entries: Record<string, z.infer<typeof entrySchema>>;
    try {
      const { __metadata__, ...header } = JSON.parse(text) as Record<string, unknown>;
      entries = parseOrThrow(z.record(z.string(), entrySchema), header);
    } catch (error) {
      throw damaged(path, `unreadable header: ${messageOf(error)}`);
    }
    const dataBytes = fstatSync(descriptor).size - 8 - headerBytes;
    return Object.entries(entries).map(
      ([
        name,
        {
          dtype,
          shape,
          data_offsets: [from, to],
        },
      ]) => {
        if (to > dataBytes) throw damaged(path, `the file is cut short, before the end of ${name}`);
        return { path, name, dtype, shape, start: 8 + headerBytes + from, bytes: to - from };
      },
    );
  });
}

function halfToFloat(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 0x1f;
  const fraction = (bits & 0x3ff) / 1024;
  if (exponent === 0x1f) return fraction ? NaN : sign * Infinity;
  return exponent === 0 ? sign * 2 ** -14 * fraction : sign * 2 ** (exponent - 15) * (1 + fraction);
}

let halfTable: Float32Array | undefined;

function widen(halves: Uint16Array, dtype: string): Float32Array {
  const floats = new Float32Array(halves.length);
  if (dtype === 'BF16') {
    // bfloat16 is the upper half of a float32.
    const words = new Uint32Array(floats.buffer);
    for (let i = 0; i < halves.length; i++) words[i] = halves[i] << 16;
  } else {
    halfTable ??= new Float32Array(2 ** 16).map((_, bits) => halfToFloat(bits));
    for (let i = 0; i < halves.length; i++) floats[i] = halfTable[halves[i]];
  }
  return floats;
}

function readRaw({ path, name, dtype, shape, start, bytes }: StoredTensor): ArrayBuffer {
  if (!Object.hasOwn(BYTES_PER_VALUE, dtype)) throw damaged(path, `${name} is ${dtype}; verk reads F32, F16 and BF16`);
  if (bytes !== tf.util.sizeFromShape(shape) * BYTES_PER_VALUE[dtype]) {
    throw damaged(path, `the size of ${name} does not match its shape`);
  }
  return withFile(path, (descriptor) => readBytes(path, descriptor, start, bytes));
}

/** The values as float32, whatever they are stored as. */
export function readValues(stored: StoredTensor): Float32Array {
  const buffer = readRaw(stored);
  return stored.dtype === 'F32' ? new Float32Array(buffer) : widen(new Uint16Array(buffer), stored.dtype);
}

export function readTensor(stored: StoredTensor, precision: Precision = 'float32'): tf.Tensor {
  if (isWasm()) return tf.tensor(readValues(stored), stored.shape, 'float32');
  // The native backend copies values in at a tensor's first op. Left to the first forward pass, that would happen to
  // a whole model at once, before the garbage collector has freed any of the arrays.
  const asStored = precision === 'bfloat16' && stored.dtype === 'BF16' && stored.bytes % 4 === 0;
  if (asStored) return fromHalves(readRaw(stored), stored.shape);
  return tf.tidy(() => converted(tf.tensor(readValues(stored), stored.shape, 'float32'), precision));
}

/** Writes float32 and flushes to disk. */
export function writeTensors(path: string, tensors: ReadonlyMap<string, tf.Tensor>): void {
  let offset = 0;
  const entries = [...tensors].map(([name, { shape, size }]) => [
    name,
    { dtype: 'F32', shape, data_offsets: [offset, (offset += 4 * size)] },
  ]);
  const json = Buffer.from(JSON.stringify({ __metadata__: { format: 'pt' }, ...Object.fromEntries(entries) }));
  // Readers that map the file want the values aligned.
  const header = Buffer.alloc(8 + Math.ceil(json.length / 8) * 8, ' ');
  header.writeBigUInt64LE(BigInt(header.length - 8));
  json.copy(header, 8);

  writeDurably(path, 'w', (descriptor) => {
    writeFileSync(descriptor, header);
    for (const tensor of tensors.values()) {
      const { buffer, byteOffset, byteLength } = floatsOf(tensor);
      for (let done = 0; done < byteLength; done += IO_CHUNK_BYTES) {
        writeFileSync(
          descriptor,
          new Uint8Array(buffer, byteOffset + done, Math.min(byteLength - done, IO_CHUNK_BYTES)),
        );
      }
    }
  });
}

/** The tensors named in `shapes` from among `stored`. All must be there with those shapes. */
export function findExpected(
  stored: readonly StoredTensor[],
  shapes: ReadonlyMap<string, number[]>,
  source: string,
): StoredTensor[] {
  const byName = new Map(stored.map((tensor) => [tensor.name, tensor]));
  return [...shapes].map(([name, shape]) => {
    const tensor = byName.get(name);
    if (!tensor) throw damaged(source, `the tensor ${name} is missing`);
    if (!tf.util.arraysEqual(tensor.shape, shape))
      throw damaged(source, `${name} is [${tensor.shape}], not [${shape}]`);
    return tensor;
  });
}

/** Reads each as it is asked for, so that a caller who replaces tensors never holds them all twice. */
export function* readEach(stored: readonly StoredTensor[]): Generator<[string, tf.Tensor]> {
  for (const tensor of stored) yield [tensor.name, readTensor(tensor)];
}
