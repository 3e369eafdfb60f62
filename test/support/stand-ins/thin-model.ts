import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type DecoderConfig, weightShapes } from '../../../learner/model/decoder/config.js';
import { toHubConfig } from '../../../learner/model/pretrained/hub-config.js';
import { QWEN3_0_6B } from './qwen3-shape.js';
import { writeRandomWeights } from './random-weights.js';

/** Qwen3-4B's depth with next to no arithmetic, so its time is what the host spends, and no GPU removes. */
export const thinConfig = (vocabularySize: number): DecoderConfig => ({
  ...QWEN3_0_6B,
  vocabularySize,
  layers: 36,
  width: 8,
  heads: 2,
  kvHeads: 1,
  headSize: 4,
  mlpWidth: 16,
});

/** With Qwen3's vocabulary. */
export function writeThinModel(folder: string): string {
  const config = thinConfig(QWEN3_0_6B.vocabularySize);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'config.json'), JSON.stringify(toHubConfig(config)));
  writeRandomWeights(join(folder, 'model.safetensors'), weightShapes(config), 0);
  return folder;
}
