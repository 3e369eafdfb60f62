import { range } from '../../shared/arrays.js';
import type { VerkClient } from '../../shared/client.js';
import type { Problem } from '../../shared/environments/environment.js';
import { deriveSeed, Rng } from '../../shared/random.js';
import { readProblems } from '../data/problems.js';
import { demand, type EvalSettings, type ProblemOrigin } from './plan.js';

/** With a run's own settings, these are the problems that the run evaluated itself on. */
export async function loadProblems(
  origin: ProblemOrigin,
  { env, seed }: EvalSettings,
  client: VerkClient,
  note: (message: string) => void,
): Promise<Problem[]> {
  if (!('file' in origin)) {
    const { options, split, count } = origin;
    const reply = await client.problems({ ...options, env, split, count, seed: deriveSeed(seed, 'evaluation') });
    if (reply.warning) note(`Note: ${reply.warning}.`);
    return reply.problems;
  }
  const { problems, skipped } = await readProblems(origin.file, { env, columns: origin.columns });
  for (const { where, message } of skipped.slice(0, 10)) note(`Skipped ${where} of ${origin.file}: ${message}`);
  note(`Read ${problems.length} problems from ${origin.file}${skipped.length ? `; skipped ${skipped.length}` : ''}.`);
  demand(problems.length > 0, `--data: ${origin.file} holds no ${env} problem`);
  // A file is often sorted by subject, so its first problems would be no fair sample.
  const chosen = new Set(new Rng('evaluation').shuffled(range(problems.length)).slice(0, origin.count));
  return problems.filter((_, index) => chosen.has(index));
}
