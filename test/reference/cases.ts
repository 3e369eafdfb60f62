// The model folders under test. transformers writes each random one, on first use.
import { join } from 'node:path';
import { inject } from 'vitest';
import { qwen3Tokenizer } from '../support/stand-ins/qwen3-tokenizer.js';
import { fetchModel } from '../../learner/model/pretrained/hub.js';
import { TINY_CONFIG, TINY_TOKENS, writeTinyChatModel } from '../support/stand-ins/tiny-chat-model.js';
import { python } from './python.js';

let paths = 0;
export const newPath = (name: string): string => join(inject('scratch'), `${process.pid}-${paths++}-${name}`);

/** In the manner of Llama 3: a first token of its own, trimmed messages, and no newline after a turn. */
const HEADER_TEMPLATE = `{{- pad_token }}
{%- for message in messages %}
  {{- '<|im_start|>' + message['role'] + '\\n\\n' + message['content'] | trim + eos_token }}
{%- endfor %}
{%- if add_generation_prompt %}
  {{- '<|im_start|>assistant\\n\\n' }}
{%- endif %}`;

const SMALL = {
  vocab_size: TINY_CONFIG.vocabularySize,
  eos_token_id: [TINY_TOKENS.end, TINY_TOKENS.endOfText],
  hidden_size: 48,
  intermediate_size: 80,
  num_hidden_layers: 2,
  num_attention_heads: 6,
  num_key_value_heads: 2,
  max_position_embeddings: 2048,
  rms_norm_eps: 1e-5,
};

/** With these numbers a head has slowed, blended and untouched pairs. */
const LLAMA3 = {
  rope_theta: 500,
  rope_scaling: {
    rope_type: 'llama3',
    factor: 8,
    low_freq_factor: 1,
    high_freq_factor: 4,
    original_max_position_embeddings: 64,
  },
};

interface Case {
  config: object;
  dtype: 'bfloat16' | 'float16' | 'float32';
  hubStyle: boolean;
  tokenizer(): string;
}

const byteTokenizer = (template?: string) => (): string => writeTinyChatModel(newPath('tokenizer'), { template });
const QWEN3 = { model_type: 'qwen3', head_dim: 16, rope_theta: 1e6 };

const CASES = {
  'qwen3, real tokenizer': {
    config: { ...QWEN3, tie_word_embeddings: true, vocab_size: 151_936, eos_token_id: [151_645, 151_643] },
    dtype: 'bfloat16',
    hubStyle: true,
    tokenizer: qwen3Tokenizer,
  },
  qwen3: {
    config: { ...QWEN3, tie_word_embeddings: false },
    dtype: 'bfloat16',
    hubStyle: false,
    tokenizer: byteTokenizer(),
  },
  qwen2: {
    config: { model_type: 'qwen2', rope_theta: 1e4, sliding_window: 8, use_sliding_window: false },
    dtype: 'float16',
    hubStyle: true,
    tokenizer: byteTokenizer(),
  },
  llama: {
    config: { model_type: 'llama', ...LLAMA3, tie_word_embeddings: true },
    dtype: 'bfloat16',
    hubStyle: true,
    tokenizer: byteTokenizer(HEADER_TEMPLATE),
  },
  'llama, untied': {
    config: { model_type: 'llama', ...LLAMA3, num_key_value_heads: 6, tie_word_embeddings: false },
    dtype: 'float32',
    hubStyle: false,
    tokenizer: byteTokenizer(HEADER_TEMPLATE),
  },
} satisfies Record<string, Case>;

export type ModelName = keyof typeof CASES | 'smollm2';
export const MODELS = [...Object.keys(CASES), 'smollm2'] as ModelName[];

const made = new Map<ModelName, string>();

export async function modelFolder(name: ModelName): Promise<string> {
  if (name === 'smollm2') {
    return process.env.VERK_SMOLLM2 ?? fetchModel('HuggingFaceTB/SmolLM2-135M-Instruct', undefined, console.log);
  }
  const known = made.get(name);
  if (known) return known;
  const { config, dtype, hubStyle, tokenizer } = CASES[name];
  const folder = newPath('model');
  await python('make_model', {
    folder,
    tokenizer: tokenizer(),
    config: { ...SMALL, ...config },
    dtype,
    hub_style: hubStyle,
  });
  made.set(name, folder);
  return folder;
}
