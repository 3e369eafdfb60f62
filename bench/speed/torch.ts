import { join } from 'node:path';
import { loadChatCodec } from '../../learner/model/pretrained/chat-codec.js';
import { readRunConfig } from '../../learner/runs/store/folder.js';
import { type Bench, modelOf, runPeer, verkTrain } from './bench.js';
import { type StepFigures, stepFigures } from './figures.js';
import { PROMPT, SUMS, writeSums } from './step.js';
import { printTable, STEP_COLUMNS, stepCells, times } from './table.js';

const WORDS = 'A tool looks up the order by its number and gives back the day on which it was sent.'.split(' ');

/** Stands for a list of tools: a system message that brings the whole prompt to `tokens`. */
function systemMessage(model: string, tokens: number): string {
  const codec = loadChatCodec(model);
  const user = { role: 'user', content: PROMPT.replace('{problem}', `What is ${SUMS[0].join(' + ')}?`) } as const;
  let content = 'Tools:';
  for (let word = 0; codec.encodePrompt({ messages: [{ role: 'system', content }, user] }).length < tokens; word++)
    content += ` ${WORDS[word % WORDS.length]}`;
  return content;
}

/** The PyTorch trainer beside TRL, in one Python, on work shaped like tool calls: a long prompt and short answers. */
export async function torch(bench: Bench): Promise<void> {
  const promptTokens = bench.smoke ? 50 : 400;
  const run = await verkTrain(bench, 'arithmetic', {
    'trainer.kind': 'torch',
    gpu: bench.gpu,
    maxAttempts: 1,
    problemsPerStep: 1,
    'model.path': modelOf(bench),
    'data.train': writeSums(join(bench.scratch, 'train.jsonl'), SUMS),
    'data.test': writeSums(join(bench.scratch, 'test.jsonl'), [[2, 5]]),
    'eval.problems': 1,
    'eval.every': 1000,
    'checkpoint.every': 1000,
    'prompts.system': systemMessage(modelOf(bench), promptTokens),
    'prompts.user': PROMPT,
    steps: bench.gpu ? 6 : 2,
    ...(bench.smoke ? { groupSize: 2, 'sampling.maxTokens': 4 } : { groupSize: 8, 'sampling.maxTokens': 32 }),
  });
  // The first step is the warm-up, on both sides.
  const ours = stepFigures(run.steps.slice(1));
  const cpuSeconds = (run.cpuSeconds[run.steps.length - 1] - run.cpuSeconds[0]) / (run.steps.length - 1);
  const peer = await runPeer<StepFigures & { cpuSeconds: number }>(bench, 'grpo_step.py', [run.folder]);
  const { steps, problemsPerStep, groupSize, sampling, lora, update, precision } = readRunConfig(run.folder);
  printTable(
    `torch: steps 2 to ${steps} of LoRA GRPO on the ${bench.gpu ? 'GPU' : 'CPU'}, ${problemsPerStep} x ${groupSize}, a prompt of ` +
      `${promptTokens} tokens and at most ${sampling.maxTokens} more, rank ${lora.rank}, KL ${update.klCoefficient}, ` +
      `recomputation ${update.recompute ? 'on' : 'off'}, ${precision}`,
    ['', ...STEP_COLUMNS, 'CPU s/step', 'speed over TRL', 'by CPU time'],
    [
      [
        'verk torch',
        ...stepCells(ours, run.peakBytes),
        cpuSeconds.toFixed(1),
        times(peer.seconds / ours.seconds),
        times(peer.cpuSeconds / cpuSeconds),
      ],
      ['TRL', ...stepCells(peer, peer.peakBytes), peer.cpuSeconds.toFixed(1)],
    ],
  );
}
