import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readRunConfig } from '../../learner/runs/store/folder.js';
import { type Bench, modelOf, runPeer, verkTrain } from './bench.js';
import { type StepFigures, stepFigures } from './figures.js';
import { printTable, STEP_COLUMNS, stepCells, times } from './table.js';

/** A story runs to the cap, so that both sides sample and train on as many tokens. */
export const PROMPT = 'Write a long story, in many paragraphs, about a child who is asked: {problem}';
export const SUMS = [
  [23, 14],
  [12, 9],
];

export function writeSums(path: string, sums: number[][]): string {
  const rows = sums.map(([a, b]) => JSON.stringify({ problem: `What is ${a} + ${b}?`, answer: String(a + b) }));
  writeFileSync(path, rows.join('\n'));
  return path;
}

/** One-attempt LoRA GRPO. Every step is on all the problems, and TRL takes its settings from verk's run folder. */
export async function step(bench: Bench): Promise<void> {
  const run = await verkTrain(bench, 'arithmetic', {
    backend: 'native',
    maxAttempts: 1,
    problemsPerStep: SUMS.length,
    'model.path': modelOf(bench),
    'data.train': writeSums(join(bench.scratch, 'train.jsonl'), SUMS),
    'data.test': writeSums(join(bench.scratch, 'test.jsonl'), [[2, 5]]),
    'eval.problems': 1,
    'prompts.user': PROMPT,
    ...(bench.smoke
      ? { steps: 2, groupSize: 2, 'sampling.maxTokens': 4 }
      : { steps: 2, groupSize: 4, 'sampling.maxTokens': 256 }),
  });
  // The first step is the warm-up, on both sides.
  const ours = stepFigures(run.steps.slice(1));
  const peer = await runPeer<StepFigures>(bench, 'grpo_step.py', [run.folder]);
  const { steps, problemsPerStep, groupSize, sampling, lora, update } = readRunConfig(run.folder);
  const memory = run.peakBytes / peer.peakBytes;
  printTable(
    `step: steps 2 to ${steps} of LoRA GRPO, ${problemsPerStep} x ${groupSize}, at most ${sampling.maxTokens} tokens, ` +
      `rank ${lora.rank}, KL ${update.klCoefficient}, recomputation ${update.recompute ? 'on' : 'off'}, float32`,
    ['', ...STEP_COLUMNS, 'speed a token over TRL', 'memory over TRL'],
    [
      [
        'verk native',
        ...stepCells(ours, run.peakBytes),
        times(peer.seconds / peer.tokens / (ours.seconds / ours.tokens)),
        times(memory),
      ],
      ['TRL', ...stepCells(peer, peer.peakBytes)],
    ],
  );
}
