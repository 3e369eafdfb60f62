// A Hugging Face model folder small enough for any test: random weights, a byte-level tokenizer, a ChatML template.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeRandomWeights } from './random-weights.js';
import { type DecoderConfig, weightShapes } from '../../../learner/model/decoder/config.js';
import { toHubConfig } from '../../../learner/model/pretrained/hub-config.js';
import { range } from '../../../shared/arrays.js';

/** Ids 0 to 255 are the bytes. `th` is the one merge, so that the same text has two spellings. */
export const TINY_TOKENS = { th: 256, endOfText: 257, start: 258, end: 259, think: 260, endThink: 261 } as const;

/** Qwen3's layout. As there, the embedding table has a few more rows than the tokenizer has ids. */
export const TINY_CONFIG: DecoderConfig = {
  vocabularySize: 264,
  width: 16,
  layers: 2,
  heads: 4,
  kvHeads: 2,
  headSize: 8,
  mlpWidth: 32,
  normEpsilon: 1e-6,
  ropeTheta: 10_000,
  maxPositions: 4096,
  qkNorm: true,
  qkvBias: false,
  tiedEmbeddings: true,
};

/** Like Qwen3's, it drops the reasoning of earlier turns. */
export const TINY_TEMPLATE = [
  '{% for message in messages %}',
  "{% set text = message.content.split('</think>')[-1] if message.role == 'assistant' else message.content %}",
  "{{ '<|im_start|>' + message.role + '\\n' + text + '<|im_end|>\\n' }}",
  '{% endfor %}',
  "{% if add_generation_prompt %}{{ '<|im_start|>assistant\\n' }}{% endif %}",
].join('');

/** Byte-level BPE spells a printable byte as itself, and the others as the characters from U+0100 on. */
function byteVocabulary(): Record<string, number> {
  const printable = (byte: number): boolean => (byte > 32 && byte < 127) || (byte > 160 && byte !== 173);
  let next = 256;
  return Object.fromEntries(range(256).map((byte) => [String.fromCodePoint(printable(byte) ? byte : next++), byte]));
}

function tokenizerJson(): object {
  const added = ['<|endoftext|>', '<|im_start|>', '<|im_end|>', '<think>', '</think>'].map((content, index) => ({
    id: TINY_TOKENS.endOfText + index,
    content,
    special: content.startsWith('<|'),
    ...{ single_word: false, lstrip: false, rstrip: false, normalized: false },
  }));
  const byteLevel = { type: 'ByteLevel', add_prefix_space: false, trim_offsets: false, use_regex: true };
  return {
    version: '1.0',
    added_tokens: added,
    normalizer: { type: 'NFC' },
    pre_tokenizer: byteLevel,
    post_processor: null,
    decoder: byteLevel,
    model: { type: 'BPE', vocab: { ...byteVocabulary(), th: TINY_TOKENS.th }, merges: [['t', 'h']] },
  };
}

export interface TinyChatModelOptions {
  config?: Partial<DecoderConfig>;
  template?: string;
  seed?: number;
}

/** Needs no backend. Gives `folder`, which is made if need be. */
export function writeTinyChatModel(folder: string, options: TinyChatModelOptions = {}): string {
  const config = { ...TINY_CONFIG, ...options.config };
  const files = {
    'config.json': { ...toHubConfig(config), torch_dtype: 'bfloat16', eos_token_id: TINY_TOKENS.end },
    'generation_config.json': { eos_token_id: [TINY_TOKENS.end, TINY_TOKENS.endOfText] },
    'tokenizer.json': tokenizerJson(),
    'tokenizer_config.json': {
      tokenizer_class: 'PreTrainedTokenizerFast',
      eos_token: '<|im_end|>',
      pad_token: '<|endoftext|>',
      chat_template: options.template ?? TINY_TEMPLATE,
    },
  };
  mkdirSync(folder, { recursive: true });
  for (const [name, json] of Object.entries(files)) writeFileSync(join(folder, name), JSON.stringify(json));
  writeRandomWeights(join(folder, 'model.safetensors'), weightShapes(config), options.seed ?? 0);
  return folder;
}
