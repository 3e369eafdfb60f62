import { appendFileSync, writeFileSync } from 'node:fs';
import { Rng } from '../../../shared/random.js';

const sizeOf = (shape: number[]): number => shape.reduce((size, side) => size * side, 1);

/** Norm gains are near 1 and the rest near 0, scaled so that activations stay near 1. Nothing is exactly either. */
function randomBf16(name: string, shape: number[], seed: number): Uint16Array {
  const rng = new Rng(seed, name);
  const centre = name.endsWith('norm.weight') ? 1 : 0;
  const spread = Math.sqrt(3 / shape[shape.length - 1]);
  const float = new Float32Array(1);
  const word = new Uint32Array(float.buffer);
  const values = new Uint16Array(sizeOf(shape));
  for (let i = 0; i < values.length; i++) {
    float[0] = centre + spread * (2 * rng.next() - 1);
    values[i] = word[0] >>> 16;
  }
  return values;
}

/** Writes a bf16 safetensors file, one tensor at a time and with no backend. */
export function writeRandomWeights(path: string, shapes: ReadonlyMap<string, number[]>, seed: number): void {
  let offset = 0;
  const entries = [...shapes].map(([name, shape]) => {
    const start = offset;
    offset += 2 * sizeOf(shape);
    return [name, { dtype: 'BF16', shape, data_offsets: [start, offset] }];
  });
  const json = JSON.stringify({ __metadata__: { format: 'pt' }, ...Object.fromEntries(entries) });
  const header = Buffer.alloc(8 + Math.ceil(json.length / 8) * 8, ' ');
  header.writeBigUInt64LE(BigInt(header.length - 8));
  header.write(json, 8);
  writeFileSync(path, header);
  for (const [name, shape] of shapes) appendFileSync(path, new Uint8Array(randomBf16(name, shape, seed).buffer));
}
