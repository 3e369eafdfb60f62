// The problems of a run that come from the user's files.
import type { Problem } from '../../shared/environments/environment.js';
import { VerkError } from '../../shared/errors.js';
import { type ProblemsRead, readProblems } from '../data/problems.js';
import { type Config, descriptionOf, envOf, readsRequests, tasksOf, warmStartSteps } from './config/config.js';
import { hashJson } from './store/checkpoints.js';
import type { Reporter } from './store/reporter.js';

/** The problems of the user's files, where the config names any. */
export interface ProblemFiles {
  train?: Problem[];
  test?: Problem[];
  /** The solution of each training problem, in their order, if the run has a warm start to use them. */
  solutions?: (string | undefined)[];
  hash?: string;
}

/** A chat without an answer has no reward to learn from, unless the config pays for being accepted. */
function rewardable(problems: Problem[], config: Config, { note }: Reporter): Problem[] {
  if (!descriptionOf(config).needsAnswer) return problems;
  if (config.data.rewardAccepted) return problems.map((problem) => ({ ...problem, rewardAccepted: true }));
  const kept = problems.filter(({ answer, rewardAccepted }) => answer !== undefined || rewardAccepted);
  const remedy = 'data.rewardAccepted = true would pay for any reply that passes the check';
  if (kept.length === 0) throw new VerkError('no_problems', `data.train: no row has an answer; ${remedy}`);
  if (kept.length < problems.length)
    note(`Left out ${problems.length - kept.length} training rows without an answer; ${remedy}.`);
  return kept;
}

async function readTaskFiles(config: Config, reporter: Reporter): Promise<ProblemFiles> {
  const { task, data } = config;
  const read = async (path: string | undefined, { withSolutions = false } = {}): Promise<ProblemsRead | undefined> => {
    if (path === undefined) return undefined;
    const columns = { question: data.questionColumn, answer: data.answerColumn };
    return readProblems(path, {
      env: envOf(config),
      isOwnTask: task !== undefined,
      isCheck: readsRequests(config),
      columns,
      withSolutions,
      liveCheck: config.env.liveCheck === true,
      note: reporter.note,
    });
  };
  const training = await read(data.train, { withSolutions: warmStartSteps(config) > 0 });
  const testing = await read(data.test);
  const train = training && rewardable(training.problems, config, reporter);
  const test = testing?.problems;
  if (!test) return {};
  const trained = new Set(train?.map((problem) => JSON.stringify(problem)));
  const overlap = test.filter((problem) => trained.has(JSON.stringify(problem))).length;
  if (overlap > 0) reporter.note(`Warning: ${overlap} of the ${test.length} test problems are also training problems.`);
  const solutions = training?.solutions;
  const hash = hashJson(solutions ? [train, test, [...solutions.values()]] : [train, test]);
  return { train, test, solutions: solutions && train?.map((problem) => solutions.get(problem)), hash };
}

export interface RunFiles {
  byTask: ProblemFiles[];
  hash?: string;
}

export async function readProblemFiles(config: Config, reporter: Reporter): Promise<RunFiles> {
  const byTask: ProblemFiles[] = [];
  for (const task of tasksOf(config)) byTask.push(await readTaskFiles(task, reporter));
  const hashes = byTask.map(({ hash }) => hash);
  return { byTask, hash: config.tasks && hashes.some(Boolean) ? hashJson(hashes) : hashes[0] };
}
