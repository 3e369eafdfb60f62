// What the Python process answers, in torch-trainer/verk_torch/calls.py. The names are Python's.

export interface Device {
  type: 'cuda' | 'mps' | 'cpu';
  name: string;
  has_bfloat16: boolean;
  /** Null where it is the machine's own memory. */
  free_bytes: number | null;
}

export interface Started {
  device: Device;
  versions: Record<string, string>;
}

export interface ModelSpec {
  path: string;
  /** Whether code in the model's folder may run. */
  trust: boolean;
  /** A new adapter. */
  lora?: { rank: number; alpha: number; targets: string[]; seed: number };
}

export interface ModelSize {
  parameters: number;
  trained: number;
  layers: number;
  width: number;
  /** Values that the attention cache holds for a token. */
  cached: number;
}

/** `adapter` is a PEFT folder to sample from. */
export type OpenSpec = ModelSpec & { precision: 'float32' | 'bfloat16'; adapter?: string };

export interface ModelFacts {
  vocabulary_size: number;
  max_positions: number | null;
  width: number;
  /** The class of transformers that loads it. */
  loader: string;
  /** Whether a shared prefix is computed once, in scoring and in sampling. */
  abilities: { tree: boolean; tree_prefill: boolean };
}

type Rows = (readonly number[])[];
type Nothing = Record<string, never>;

export interface Calls {
  start(_: { gpu?: boolean; threads?: number }): Started;
  /** Reads no weight. */
  measure(_: ModelSpec): ModelSize;
  open(_: OpenSpec): ModelFacts;
  /** Gives an optimiser to the adapter, or without one to every weight. */
  make_trainable(_: Nothing): null;
  fingerprint(_: Nothing): string;
  /** From now on, sampling keeps up to so many bytes of its contexts, and with `states` the hidden state after each. */
  remember(_: { cache_bytes: number; states: boolean }): null;
  /** Drops what sampling has kept, as any change of the weights does. */
  forget(_: { states_too: boolean }): null;
  sample(_: {
    requests: { context: readonly number[]; seed: number; stop_tokens: readonly number[]; max_tokens: number }[];
    truncation: { temperature: number; top_k: number; top_p: number };
  }): { tokens: number[]; log_probs: number[] }[];
  /** Gives the log-probs, the entropies and perhaps the plain log-probs, each for all the scored tokens in a row. */
  score(_: {
    rows: Rows;
    scored: Rows;
    /** `backward` scores the policy, and keeps the pass for the call of that name. */
    purpose: 'policy' | 'reference' | 'backward';
    temperature: number;
    plain_too: boolean;
    recompute: boolean;
  }): number[][];
  backward(_: { gradients: number[] }): null;
  /** The last hidden state of each row. */
  states(_: { rows: Rows }): number[][];
  /** Gives the gradient's norm. If that is not finite, it gives null and changes nothing. A `max_norm` of 0 is off. */
  step(_: { learning_rate: number; betas: readonly number[]; weight_decay: number; max_norm: number }): number | null;
  freeze_reference(_: Nothing): null;
  save(_: { folder: string; with_reference: boolean }): null;
  load(_: { folder: string; with_reference: boolean; steps: number }): null;
  /** Reads a checkpoint's policy alone, to sample from or to export. */
  load_policy(_: { folder: string }): null;
  /** An engine knows a multimodal model's layers by other names than PEFT does. */
  write_adapter(_: { folder: string; reader: 'peft' | 'engine'; base: string; revision?: string }): null;
  write_model(_: { folder: string }): null;
  write_tiny_model(_: { folder: string }): null;
}
