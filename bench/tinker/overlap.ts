// `npm run bench:overlap`: a step's time with and without `overlap`, on a stand-in that samples as long as it updates.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { train } from '../../learner/index.js';
import { writeTinyChatModel } from '../../test/support/stand-ins/tiny-chat-model.js';
import { VOCABULARY } from '../../test/support/stand-ins/bigram.js';
import { StandIn } from '../../test/support/stand-ins/tinker-server.js';

/** A step has two rounds of sampling, and three passes: the reference's, the policy's and the backward one. */
const PHASE_MS = 1500;
const STEPS = 6;

const scratch = mkdtempSync(join(tmpdir(), 'verk-bench-'));
const path = writeTinyChatModel(join(scratch, 'model'), { config: { vocabularySize: VOCABULARY } });
const server = await new StandIn(path, { sampleMs: PHASE_MS / 2, passMs: PHASE_MS / 3 }).start();

/** The median over the steps after the first, which has to sample its own batch too. */
async function stepSeconds({ overlap }: { overlap: boolean }): Promise<number> {
  const common = { env: { name: 'guess' }, model: { path }, lora: { rank: 4 }, sampling: { maxTokens: 2 } };
  const sizes = { steps: STEPS, problemsPerStep: 2, groupSize: 8, eval: { problems: 1 }, report: { live: false } };
  const ends: number[] = [];
  await train(
    { ...common, ...sizes, overlap, trainer: { kind: 'tinker', url: server.url } },
    { out: join(scratch, `overlap-${overlap}`), onRow: ({ kind }) => kind === 'train' && ends.push(performance.now()) },
  );
  const times = ends.slice(1).map((end, step) => (end - ends[step]) / 1000);
  return times.sort((a, b) => a - b)[times.length >> 1];
}

try {
  const [apart, together] = [await stepSeconds({ overlap: false }), await stepSeconds({ overlap: true })];
  console.log(
    `A step takes ${apart.toFixed(2)} s, and ${together.toFixed(2)} s with overlap: ${(together / apart).toFixed(2)} of the time.`,
  );
} finally {
  await server.stop();
  rmSync(scratch, { recursive: true });
}
