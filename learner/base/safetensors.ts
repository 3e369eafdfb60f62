// The safetensors format: an 8-byte header length, a JSON header, then raw little-endian values.
// Tensors go one at a time through positioned reads and writes, because a shard can be larger than a Buffer.
import { closeSync, fstatSync, openSync, readSync, writeFileSync } from 'node:fs';
import { z } from 'zod';
import { messageOf, VerkError } from '../../shared/errors.js';
import { parseOrThrow } from '../../shared/validation.js';
import { writeDurably } from './durable-files.js';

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
const sizeOf = (shape: number[]): number => shape.reduce((size, side) => size * side, 1);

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
    return Object.entries(entries).map(([name, { dtype, shape, data_offsets: offsets }]) => {
      const [from, to] = offsets;
      if (to > dataBytes) throw damaged(path, `the file is cut short, before the end of ${name}`);
      return { path, name, dtype, shape, start: 8 + headerBytes + from, bytes: to - from };
    });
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

export function readRaw({ path, name, dtype, shape, start, bytes }: StoredTensor): ArrayBuffer {
  if (!Object.hasOwn(BYTES_PER_VALUE, dtype)) throw damaged(path, `${name} is ${dtype}; verk reads F32, F16 and BF16`);
  if (bytes !== sizeOf(shape) * BYTES_PER_VALUE[dtype]) {
    throw damaged(path, `the size of ${name} does not match its shape`);
  }
  return withFile(path, (descriptor) => readBytes(path, descriptor, start, bytes));
}

/** The values as float32, whatever they are stored as. */
export function readValues(stored: StoredTensor): Float32Array {
  const buffer = readRaw(stored);
  return stored.dtype === 'F32' ? new Float32Array(buffer) : widen(new Uint16Array(buffer), stored.dtype);
}

/** Writes float32 and flushes to disk. `valuesOf` is asked for one array at a time. */
export function writeArrays<T extends { shape: number[] }>(
  path: string,
  arrays: ReadonlyMap<string, T>,
  valuesOf: (array: T) => Float32Array,
): void {
  let end = 0;
  const entries = [...arrays].map(([name, { shape }]) => {
    end += 4 * sizeOf(shape);
    return [name, { dtype: 'F32', shape, data_offsets: [end - 4 * sizeOf(shape), end] }];
  });
  const json = Buffer.from(JSON.stringify({ __metadata__: { format: 'pt' }, ...Object.fromEntries(entries) }));
  // Readers that map the file want the values aligned.
  const header = Buffer.alloc(8 + Math.ceil(json.length / 8) * 8, ' ');
  header.writeBigUInt64LE(BigInt(header.length - 8));
  json.copy(header, 8);

  writeDurably(path, 'w', (descriptor) => {
    writeFileSync(descriptor, header);
    for (const tensor of arrays.values()) {
      const { buffer, byteOffset, byteLength } = valuesOf(tensor);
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
  shapes: ReadonlyMap<string, number[] | { shape: number[] }>,
  source: string,
): StoredTensor[] {
  const byName = new Map(stored.map((tensor) => [tensor.name, tensor]));
  return [...shapes].map(([name, wanted]) => {
    const shape = Array.isArray(wanted) ? wanted : wanted.shape;
    const tensor = byName.get(name);
    if (!tensor) throw damaged(source, `the tensor ${name} is missing`);
    if (String(tensor.shape) !== String(shape)) throw damaged(source, `${name} is [${tensor.shape}], not [${shape}]`);
    return tensor;
  });
}
