import { range } from '../../shared/arrays.js';
import type { VerkClient } from '../../shared/client.js';
import type { Problem } from '../../shared/environments/environment.js';
import { deriveSeed, Rng } from '../../shared/random.js';
import { readProblems } from '../data/problems.js';
import { demand, type EvalSettings, type FileOrigin, type GeneratorOrigin } from './plan.js';

type Note = (message: string) => void;

export async function fileProblems(
  { file, columns, count }: FileOrigin,
  { env, task }: EvalSettings,
  note: Note,
): Promise<Problem[]> {
  const { problems, skipped } = await readProblems(file, { env, isOwnTask: task !== undefined, columns });
  for (const { where, message } of skipped.slice(0, 10)) note(`Skipped ${where} of ${file}: ${message}`);
  note(`Read ${problems.length} problems from ${file}${skipped.length ? `; skipped ${skipped.length}` : ''}.`);
  demand(problems.length > 0, `--data: ${file} holds no ${env} problem`);
  // A file is often sorted by subject, so its first problems would be no fair sample.
  const chosen = new Set(new Rng('evaluation').shuffled(range(problems.length)).slice(0, count));
  return problems.filter((_, index) => chosen.has(index));
}

/** With a run's own settings, these are the problems that the run evaluated itself on. */
export async function generatedProblems(
  { options, split, count }: GeneratorOrigin,
  { env, seed }: EvalSettings,
  client: VerkClient,
  note: Note,
): Promise<Problem[]> {
  const reply = await client.problems({ ...options, env, split, count, seed: deriveSeed(seed, 'evaluation') });
  if (reply.warning) note(`Note: ${reply.warning}.`);
  return reply.problems;
}
