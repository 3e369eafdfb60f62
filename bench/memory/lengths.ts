// Prints the bytes that one pass with its backward adds to this process: `lengths.js MODEL TOKENS`. Linux only.
import { readFileSync, writeFileSync } from 'node:fs';
import { activateBackend } from '../../learner/model/backend/index.js';
import { Decoder } from '../../learner/model/decoder/decoder.js';
import { scoreSequences } from '../../learner/model/decoder/log-probs.js';
import { type LoraSettings, newAdapter } from '../../learner/model/decoder/lora.js';
import { loadDecoder } from '../../learner/model/pretrained/model-folder.js';
import { resolveConfig } from '../../learner/runs/config/settle.js';
import { estimateMemory, PROMPT_TOKENS, totalOf } from '../../learner/trainers/tfjs/memory/memory-estimate.js';
import { range } from '../../shared/arrays.js';

const path = process.argv[2];
const tokens = Number(process.argv[3]);
const status = (name: string): number =>
  1024 * Number(new RegExp(`${name}:\\s*(\\d+)`).exec(readFileSync('/proc/self/status', 'utf8'))?.[1]);

await activateBackend('native', { gpu: false });
const config = resolveConfig({
  env: { name: 'maze' },
  model: { path },
  precision: 'bfloat16',
  lora: { rank: 16 },
  maxAttempts: 1,
  groupSize: 2,
  sampling: { maxTokens: tokens - PROMPT_TOKENS },
});
const base = loadDecoder(path, 'bfloat16');
const decoder = new Decoder(base.config, base.weights, newAdapter(base.config, config.lora as LoraSettings, 0));
for (const parameter of decoder.learned.values()) parameter.trainable = true;
const pass = (length: number): unknown =>
  scoreSequences(decoder, [{ tokens: range(length), scored: range(length).slice(1) }], {
    temperature: 1,
    recompute: true,
    gradient: () => 1,
  });
pass(4);
await new Promise((resolve) => setTimeout(resolve, 1000));
const before = status('VmRSS');
// Resets the kernel's high-water mark.
writeFileSync('/proc/self/clear_refs', '5');
pass(tokens);
const estimate = totalOf(estimateMemory(base.config, config, 'cpu').phases.update);
console.log(JSON.stringify({ measured: status('VmHWM') - before, estimate }));
