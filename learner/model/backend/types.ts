export type BackendName = 'wasm' | 'native';
export type BackendChoice = 'auto' | BackendName;

/** TensorFlow reads these once, so only the first native activation in a process can hide the GPU or set threads. */
export interface BackendOptions {
  /** True demands a GPU, false keeps to the CPU, and unset takes a GPU if there is one. */
  gpu?: boolean;
  /** CPU threads that one native op may use; every core by default. The wasm backend has one. */
  threads?: number;
}

export interface BackendInfo {
  name: BackendName;
  gpu: boolean;
  threads: number;
  /** Version of `@tensorflow/tfjs-core`. */
  tfjs: string;
  /** Version of the TensorFlow C library, on the native backend. */
  tensorflow?: string;
  /** Whether it runs graph functions, as verk's own build does. Other native builds run one op at a time. */
  functions?: boolean;
}

export const OP_BY_OP =
  'This native backend runs one operation at a time. `verk setup native --force` builds a much quicker one.';
