import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { readDecoderConfig } from '../../learner/model/pretrained/model-files.js';
import { range } from '../../shared/arrays.js';
import { Rng } from '../../shared/random.js';
import { type Bench, modelOf, runPeer } from './bench.js';
import { lastJson, measure } from './process.js';
import { megabytes, printTable, times } from './table.js';
import { writeThinModel } from '../../test/support/stand-ins/thin-model.js';

/** Both sides get this as JSON. */
export interface SamplingJob {
  model: string;
  threads: number;
  prompts: number[][];
  newTokens: number;
  warmUpTokens: number;
  temperature: number;
}

export interface SamplingResult {
  /** For the prompts and one token. */
  firstSeconds: number;
  /** For the prompts and all the tokens. */
  seconds: number;
}

/** Distinct prompts, so that verk has nothing to share. Each side has a process of its own, and neither stops early. */
export async function sampling(bench: Bench): Promise<void> {
  const [promptTokens, count, newTokens] = bench.smoke ? [8, 2, 4] : [128, 16, 64];
  const perToken = ({ seconds, firstSeconds }: SamplingResult): number => (seconds - firstSeconds) / (newTokens - 1);
  const cells = (result: SamplingResult, peakBytes: number): string[] => [
    result.firstSeconds.toFixed(2),
    (1000 * perToken(result)).toFixed(1),
    megabytes(peakBytes),
  ];
  const rows: string[][] = [];
  for (const model of [writeThinModel(join(bench.scratch, 'thin')), modelOf(bench)]) {
    // Random ids cost what text does, and need no tokenizer that the two sides could disagree on.
    const rng = new Rng('prompt');
    const { vocabularySize } = readDecoderConfig(model);
    const prompts = range(count).map(() => range(promptTokens).map(() => rng.int(vocabularySize)));
    const job: SamplingJob = { model, threads: bench.threads, prompts, newTokens, warmUpTokens: 4, temperature: 1 };
    const sampler = fileURLToPath(new URL('sample-group.js', import.meta.url));
    const finished = await measure(process.execPath, [sampler, JSON.stringify(job)]);
    const ours = lastJson<SamplingResult>(finished);
    const peer = await runPeer<SamplingResult>(bench, 'sample_group.py', [JSON.stringify(job)]);
    rows.push(
      [basename(model), 'verk', ...cells(ours, finished.peakBytes), times(perToken(peer) / perToken(ours))],
      ['', 'transformers', ...cells(peer, peer.peakBytes)],
    );
  }
  printTable(
    `sampling: ${count} distinct prompts of ${promptTokens} tokens, ${newTokens} new, float32`,
    ['model', '', 's to the first token', 'ms a token', 'peak MB', 'speed over transformers'],
    rows,
  );
}
