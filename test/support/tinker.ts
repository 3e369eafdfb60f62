import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { StandIn } from './stand-ins/tinker-server.js';
import { writeArrays } from '../../learner/base/safetensors.js';
import { resolveConfig } from '../../learner/runs/config/settle.js';
import { openSession, openTinkerTrainer } from '../../learner/trainers/tinker/open.js';
import { writeLuckyModel } from './engine-fixtures.js';
import { scratchFolder } from './scratch.js';

/** Its vocabulary is the stand-in's. */
export const LUCKY = writeLuckyModel();
export const SKYRL = { means: 'rows', dropsClipping: true, sharesWeights: true };

export const HOSTED = { hosted: true };

export async function standIn(habits = {}) {
  const server = await new StandIn(LUCKY, habits).start();
  onTestFinished(() => server.stop());
  return server;
}

export function tinkerConfig({ url }, more = {}) {
  const usual = { env: { name: 'guess' }, model: { path: LUCKY }, lora: { rank: 4 }, trainer: { kind: 'tinker', url } };
  return resolveConfig({ ...usual, sampler: { retries: 1 }, ...more });
}

/** A session with the server at `url`, with what it has said in `notes`. */
export async function tinkerSession(server, options = {}) {
  const notes = [];
  const session = await openSession(tinkerConfig(server), (note) => notes.push(note), options);
  onTestFinished(() => session.close());
  return Object.assign(session, { notes });
}

/** A trainer on the server at `url`, with what it has said in `notes`. */
export async function tinkerTrainer(server, more = {}) {
  const notes = [];
  const trainer = await openTinkerTrainer({
    config: tinkerConfig(server, more),
    folder: scratchFolder(),
    reporter: { note: (note) => notes.push(note) },
  });
  onTestFinished(() => trainer.close());
  return Object.assign(trainer, { notes });
}

/** A folder with an adapter of rank 1. `modules` gives the values of A and of B for each module of the first layer. */
export function writeAdapter(modules) {
  const folder = scratchFolder();
  const arrays = Object.entries(modules).flatMap(([module, [a, b]]) => [
    [`base_model.model.model.layers.0.${module}.lora_A.weight`, { shape: [1, a.length], values: a }],
    [`base_model.model.model.layers.0.${module}.lora_B.weight`, { shape: [b.length, 1], values: b }],
  ]);
  writeArrays(join(folder, 'adapter_model.safetensors'), new Map(arrays), ({ values }) => Float32Array.from(values));
  writeFileSync(join(folder, 'adapter_config.json'), JSON.stringify({ peft_type: 'LORA', r: 1, lora_alpha: 32 }));
  return folder;
}
