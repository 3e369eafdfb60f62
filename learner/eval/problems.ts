import { range } from '../../shared/arrays.js';
import type { VerkClient } from '../../shared/client.js';
import { deriveSeed, Rng } from '../../shared/random.js';
import type { Note } from '../base/note.js';
import { holdOut } from '../data/hold-out.js';
import { type ProblemsRead, readProblems } from '../data/problems.js';
import type { TaskRecord } from '../tasks/task-record.js';
import { type EvalProblems, isWholeGame } from './distinct.js';
import { assertOption, type EvalSettings, type FileOrigin, type GeneratorOrigin } from './plan.js';

export async function fileProblems(
  { file, columns, heldOut, count, liveCheck }: FileOrigin,
  { env }: EvalSettings,
  task: TaskRecord | undefined,
  note: Note,
): Promise<ProblemsRead> {
  const read = await readProblems(file, {
    env,
    isOwnTask: task !== undefined,
    isCheck: task?.needsAnswer !== undefined,
    columns,
    liveCheck,
    withRows: true,
    answerSetting: '--answer-column',
    note,
  });
  const areChats = task ? task.needsAnswer !== undefined : env === 'chat';
  const problems = heldOut ? holdOut(read.problems, heldOut.shares, { areChats })[heldOut.split] : read.problems;
  assertOption(problems.length > 0, `${file} has too few problems to hold any out for ${heldOut?.split}`);
  // A file is often sorted by subject, so its first problems would be no fair sample.
  const chosen = new Set(new Rng('evaluation').shuffled(range(problems.length)).slice(0, count));
  return { ...read, problems: problems.filter((_, index) => chosen.has(index)) };
}

/** With a run's own settings, these are the problems that the run evaluated itself on. */
export async function generatedProblems(
  { options, split, draw, count }: GeneratorOrigin,
  { env, seed }: EvalSettings,
  client: VerkClient,
  note: Note,
): Promise<EvalProblems> {
  const reply = await client.problems({ ...options, env, split, count, seed: deriveSeed(seed, draw ?? 'evaluation') });
  if (reply.warning) note(`Note: ${reply.warning}.`);
  return { problems: reply.problems, isWholeGame: isWholeGame(split, reply) };
}
