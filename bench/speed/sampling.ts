import { fileURLToPath } from 'node:url';
import { readDecoderConfig } from '../../learner/pretrained/model-folder.js';
import { range } from '../../shared/arrays.js';
import { Rng } from '../../shared/random.js';
import { type Bench, modelOf, runPeer } from './bench.js';
import { lastJson, measure } from './process.js';
import { megabytes, printTable, speedUp } from './table.js';

/** Both sides get this as JSON. */
export interface SamplingJob {
  model: string;
  threads: number;
  prompt: number[];
  groupSize: number;
  newTokens: number;
  warmUpTokens: number;
  temperature: number;
}

export interface SamplingResult {
  seconds: number;
  tokens: number;
  /** Distinct continuations. Equal ones are computed once by verk, so fewer than the group would favour it. */
  distinct: number;
}

function cells({ seconds, tokens, distinct }: SamplingResult, peakBytes: number): string[] {
  return [seconds.toFixed(2), String(tokens), String(distinct), (tokens / seconds).toFixed(1), megabytes(peakBytes)];
}

/** One group from a pretrained model, each side in a process of its own. Neither stops early. */
export async function sampling(bench: Bench): Promise<void> {
  const model = modelOf(bench);
  const [promptTokens, groupSize, newTokens] = bench.smoke ? [8, 2, 4] : [200, 16, 64];
  // Random ids cost what text does, and need no tokenizer that the two sides could disagree on.
  const rng = new Rng('prompt');
  const { vocabularySize } = readDecoderConfig(model);
  const prompt = range(promptTokens).map(() => rng.int(vocabularySize));
  const { threads } = bench;
  const job: SamplingJob = { model, threads, prompt, groupSize, newTokens, warmUpTokens: 4, temperature: 1 };

  const sampler = fileURLToPath(new URL('sample-group.js', import.meta.url));
  const finished = await measure(process.execPath, [sampler, JSON.stringify(job)]);
  const ours = lastJson<SamplingResult>(finished);
  const peer = await runPeer<SamplingResult>(bench, 'sample_group.py', [JSON.stringify(job)]);
  printTable(
    `sampling: a group of ${groupSize}, a prompt of ${promptTokens} tokens, ${newTokens} new, float32`,
    ['', 'seconds', 'tokens', 'distinct', 'tokens/s', 'peak MB', 'speed over transformers'],
    [
      ['verk native', ...cells(ours, finished.peakBytes), speedUp(peer.seconds / ours.seconds, 1.5)],
      ['transformers', ...cells(peer, peer.peakBytes)],
    ],
  );
}
