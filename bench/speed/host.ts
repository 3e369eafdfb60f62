import { activateBackend } from '../../learner/model/backend/index.js';
import { nativeBackend } from '../../learner/model/decoder/graph/executors.js';
import { scoreSequences } from '../../learner/model/decoder/log-probs.js';
import { DecoderEngine } from '../../learner/model/generation/decoder-engine.js';
import { AdamW } from '../../learner/trainers/tfjs/adamw.js';
import { tinyModel } from '../../learner/trainers/tfjs/smoke-test.js';
import { range } from '../../shared/arrays.js';
import type { Bench } from './bench.js';
import { printTable } from './table.js';
import { thinConfig } from '../../test/support/stand-ins/thin-model.js';

const ROWS = 16;
const TOKENS = 64;
const PASS_TOKENS = 16;

/** Milliseconds and calls into the binding, of the median of five runs. */
async function cost(work: () => unknown): Promise<number[]> {
  const { binding } = nativeBackend();
  const runs: number[][] = [];
  for (let run = 0; run < 5; run++) {
    const started = performance.now();
    const calls = binding.calls;
    await work();
    runs.push([performance.now() - started, binding.calls - calls]);
  }
  return runs.sort(([a], [b]) => a - b)[2];
}

/** What a GPU would wait for. */
export async function host({ threads }: Bench): Promise<void> {
  await activateBackend('native', { gpu: false, threads });
  const rows: string[][] = [];
  for (const precision of ['float32', 'bfloat16'] as const) {
    const decoder = tinyModel(precision, thinConfig(2048));
    const policy = new DecoderEngine(decoder, { batchSamples: ROWS, batchTokens: 4096 });
    const sample = (maxTokens: number) => (): unknown =>
      policy.sample(
        range(ROWS).map((seed) => ({ context: [seed, 1], seed, stopTokens: [], maxTokens })),
        { temperature: 0.6, topK: 20, topP: 0.95 },
      );
    const one = await cost(sample(1));
    const many = await cost(sample(1 + TOKENS));
    const optimiser = new AdamW(decoder.learned);
    const sequence = { tokens: range(PASS_TOKENS), scored: range(PASS_TOKENS).slice(1) };
    const pass = await cost(() =>
      scoreSequences(decoder, [sequence], { temperature: 1, recompute: true, gradient: () => 1 }),
    );
    const token = many.map((total, index) => (total - one[index]) / TOKENS);
    rows.push([precision, ...[...token, ...pass].map((figure) => figure.toFixed(1))]);
    for (const part of [decoder, optimiser]) part.dispose();
  }
  const title = `host: 36 layers of width 8 with LoRA; a token for ${ROWS} rows, and a pass with its backward`;
  printTable(title, ['', 'ms a token', 'calls a token', 'ms a pass', 'calls a pass'], rows);
}
