// The problems of a run that come from the user's files.
import type { Problem } from '../../shared/environments/environment.js';
import { VerkError } from '../../shared/errors.js';
import type { Note } from '../base/note.js';
import { holdOut } from '../data/hold-out.js';
import { type ProblemsRead, readProblems } from '../data/problems.js';
import {
  type Config,
  descriptionOf,
  envOf,
  readsRequests,
  sharesOf,
  tasksOf,
  warmStartSteps,
} from './config/config.js';
import { hashJson } from './store/checkpoints.js';

/** The problems of the user's files, where the config names any. */
export interface ProblemFiles {
  train?: Problem[];
  test?: Problem[];
  validation?: Problem[];
  /** The solution of each training problem, in their order, if the run has a use for them. */
  solutions?: (string | undefined)[];
  hash?: string;
}

/** A chat without an answer has no reward to learn from, unless the config pays for being accepted. */
function withRewards(problems: Problem[], config: Config): Problem[] {
  if (!descriptionOf(config).needsAnswer) return problems;
  if (config.data.rewardAccepted) return problems.map((problem) => ({ ...problem, rewardAccepted: true }));
  return problems.filter(({ answer, rewardAccepted }) => answer !== undefined || rewardAccepted);
}

function rewardable(problems: Problem[], config: Config, note: Note): Problem[] {
  const kept = withRewards(problems, config);
  const remedy = 'data.rewardAccepted = true would pay for any reply that passes the check';
  if (kept.length === 0) throw new VerkError('no_problems', `data.train: no row has an answer; ${remedy}`);
  if (kept.length < problems.length)
    note(`Left out ${problems.length - kept.length} training rows without an answer; ${remedy}.`);
  return kept;
}

function warnOfOverlap(sets: Record<string, Problem[] | undefined>, note: Note): void {
  const [name, otherName] = Object.keys(sets);
  const [problems = [], others = []] = Object.values(sets);
  const known = new Set(problems.length > 0 ? others.map((problem) => JSON.stringify(problem)) : []);
  const overlap = problems.filter((problem) => known.has(JSON.stringify(problem))).length;
  if (overlap > 0)
    note(`Warning: ${overlap} of the ${problems.length} ${name} problems are also ${otherName} problems.`);
}

async function readTaskFiles(config: Config, note: Note): Promise<ProblemFiles> {
  const { task, data } = config;
  const areChats = readsRequests(config);
  const read = async (path: unknown, { withSolutions = false } = {}): Promise<ProblemsRead | undefined> => {
    if (typeof path !== 'string') return undefined;
    const columns = { question: data.questionColumn, answer: data.answerColumn };
    return readProblems(path, {
      env: envOf(config),
      isOwnTask: task !== undefined,
      isCheck: areChats,
      columns,
      withSolutions,
      liveCheck: config.env.liveCheck === true,
      note,
    });
  };
  const training = await read(data.train, { withSolutions: warmStartSteps(config) > 0 || config.guidance === true });
  const held = training && holdOut(training.problems, sharesOf(config), { areChats });
  const test = (await read(data.test))?.problems ?? held?.test;
  const validating = (await read(data.validation))?.problems ?? held?.validation ?? [];
  if (test?.length === 0) {
    const why = 'data.train has too few problems, or they are too alike';
    throw new VerkError('no_problems', `data.test: a share of ${data.test} holds out nothing, since ${why}`);
  }
  const train = held && rewardable(held.train, config, note);
  const scorable = withRewards(validating, config);
  const validation = scorable.length > 0 ? scorable : undefined;
  if (held && held.test.length + held.validation.length > 0) {
    const counts = Object.entries({ validation: held.validation, 'the test': held.test })
      .filter(([, { length }]) => length > 0)
      .map(([name, { length }]) => `${length} for ${name}`);
    note(`Of those in data.train, held out ${counts.join(' and ')}.`);
  }
  warnOfOverlap({ test, training: train }, note);
  warnOfOverlap({ validation, training: train }, note);
  warnOfOverlap({ validation, test }, note);
  if (!test && !validation) return {};
  const solutions = training?.solutions;
  const parts = [train, test, ...(solutions ? [[...solutions.values()]] : []), ...(validation ? [validation] : [])];
  const ofTrain = solutions && train?.map((problem) => solutions.get(problem));
  return { train, test, validation, solutions: ofTrain, hash: hashJson(parts) };
}

export interface RunFiles {
  byTask: ProblemFiles[];
  hash?: string;
}

export async function readProblemFiles(config: Config, note: Note): Promise<RunFiles> {
  const byTask: ProblemFiles[] = [];
  for (const task of tasksOf(config)) byTask.push(await readTaskFiles(task, note));
  const hashes = byTask.map(({ hash }) => hash);
  return { byTask, hash: config.tasks && hashes.some(Boolean) ? hashJson(hashes) : hashes[0] };
}
