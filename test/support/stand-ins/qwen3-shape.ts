import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type DecoderConfig, weightShapes } from '../../../learner/model/decoder/config.js';
import { toHubConfig } from '../../../learner/model/pretrained/hub-config.js';
import { range } from '../../../shared/arrays.js';
import { qwen3Tokenizer } from './qwen3-tokenizer.js';
import { writeRandomWeights } from './random-weights.js';

export const QWEN3_0_6B: DecoderConfig = {
  vocabularySize: 151_936,
  width: 1024,
  layers: 28,
  heads: 16,
  kvHeads: 8,
  headSize: 128,
  mlpWidth: 3072,
  normEpsilon: 1e-6,
  ropeTheta: 1_000_000,
  maxPositions: 40_960,
  qkNorm: true,
  qkvBias: false,
  tiedEmbeddings: true,
};

/**
 * Random bf16 weights with the real tokenizer. Random text is never right, so every advantage and the gradient would
 * be 0. The 267 embedding rows that the tokenizer leaves unused are therefore made to spell `answer`.
 */
export function writeQwen3Shape(folder: string, answer: string): void {
  const source = qwen3Tokenizer();
  const tokenizer = JSON.parse(readFileSync(join(source, 'tokenizer.json'), 'utf8')) as {
    added_tokens: { id: number }[];
  };
  const last = tokenizer.added_tokens[tokenizer.added_tokens.length - 1];
  tokenizer.added_tokens.push(
    ...range(QWEN3_0_6B.vocabularySize - 1 - last.id).map((n) => ({
      ...last,
      id: last.id + 1 + n,
      content: `(${n}) ${answer}`,
    })),
  );

  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'tokenizer.json'), JSON.stringify(tokenizer));
  copyFileSync(join(source, 'tokenizer_config.json'), join(folder, 'tokenizer_config.json'));
  writeFileSync(join(folder, 'config.json'), JSON.stringify({ ...toHubConfig(QWEN3_0_6B), torch_dtype: 'bfloat16' }));
  writeFileSync(join(folder, 'generation_config.json'), JSON.stringify({ eos_token_id: [151_645, 151_643] }));
  writeRandomWeights(join(folder, 'model.safetensors'), weightShapes(QWEN3_0_6B), 0);
}
