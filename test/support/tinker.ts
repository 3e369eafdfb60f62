import { onTestFinished } from 'vitest';
import { StandIn } from '../../bench/tinker/stand-in.js';
import { resolveConfig } from '../../learner/runs/config/settle.js';
import { openTinkerTrainer } from '../../learner/trainers/tinker/open.js';
import { writeLuckyModel } from './engine-fixtures.js';
import { scratchFolder } from './scratch.js';

/** Its vocabulary is the stand-in's. */
export const LUCKY = writeLuckyModel();
export const SKYRL = { means: 'rows', dropsClipping: true, sharesWeights: true };

export async function standIn(habits = {}) {
  const server = await new StandIn(LUCKY, habits).start();
  onTestFinished(() => server.stop());
  return server;
}

/** A trainer on the server at `url`, with what it has said in `notes`. */
export async function tinkerTrainer({ url }, more = {}) {
  const notes = [];
  const usual = { env: { name: 'guess' }, model: { path: LUCKY }, lora: { rank: 4 }, trainer: { kind: 'tinker', url } };
  const config = resolveConfig({ ...usual, sampler: { retries: 1 }, ...more });
  const trainer = await openTinkerTrainer({
    config,
    folder: scratchFolder(),
    reporter: { note: (note) => notes.push(note) },
  });
  onTestFinished(() => trainer.close());
  return Object.assign(trainer, { notes });
}
