// Prints the table of estimates in docs/speed.md: `npm run build && node dist/bench/memory/table.js`.
import type { DecoderConfig } from '../../learner/model/decoder/config.js';
import { resolveConfig } from '../../learner/runs/config/settle.js';
import { memoryNeeds } from '../../learner/trainers/tfjs/memory/memory-check.js';
import { QWEN3_0_6B } from '../../test/support/stand-ins/qwen3-shape.js';

const MODELS: Record<string, Partial<DecoderConfig>> = {
  'SmolLM2-135M': {
    vocabularySize: 49_152,
    width: 576,
    layers: 30,
    heads: 9,
    kvHeads: 3,
    headSize: 64,
    mlpWidth: 1536,
    qkNorm: false,
  },
  'Qwen3-0.6B': {},
  'Qwen3-1.7B': { width: 2048, mlpWidth: 6144 },
  'Qwen3-4B': { width: 2560, layers: 36, heads: 32, mlpWidth: 9728 },
  'Qwen3-8B': { width: 4096, layers: 36, heads: 32, mlpWidth: 12_288, tiedEmbeddings: false },
};

const lora = { rank: 16 };
const COLUMNS: Record<string, object> = {
  LoRA: { lora },
  'LoRA, engine': { lora, sampler: { engine: 'vllm', url: 'http://127.0.0.1:8000' } },
  'every weight': {},
};

const printRow = (cells: string[]): void => console.log(`| ${cells.join(' | ')} |`);
const header = ['model', 'weights', ...Object.keys(COLUMNS)];
printRow(header);
printRow(header.map(() => '---'));
for (const [name, shape] of Object.entries(MODELS)) {
  const needs = Object.values(COLUMNS).map((settings) => {
    const config = resolveConfig({
      precision: 'bfloat16',
      shortcuts: true,
      env: { name: 'maze' },
      model: { path: name },
      ...settings,
    });
    return memoryNeeds({ ...QWEN3_0_6B, ...shape }, config, { backend: 'native', hostBytes: Infinity })[0];
  });
  printRow([
    name,
    ...[needs[0].parts.weights ?? 0, ...needs.map(({ bytes }) => bytes)].map((bytes) => (bytes / 1e9).toFixed(1)),
  ]);
}
