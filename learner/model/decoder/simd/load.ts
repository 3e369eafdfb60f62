import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../../base/package-root.js';

export interface WasmMemory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): number;
}

/** Node has this global, but only the DOM's types describe it. */
declare const WebAssembly: {
  Memory: new () => WasmMemory;
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: unknown };
};

export const isWasmMemory = (value: unknown): boolean => value instanceof WebAssembly.Memory;

/** The exports of `assembly/<name>.ts`. */
export function instantiate(name: string, env: object = {}): unknown {
  const module = new WebAssembly.Module(readFileSync(join(PACKAGE_ROOT, 'dist', `${name}.wasm`)));
  return new WebAssembly.Instance(module, { env }).exports;
}
