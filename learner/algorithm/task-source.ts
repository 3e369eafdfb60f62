import { range } from '../../shared/arrays.js';
import type { VerkClient } from '../../shared/client.js';
import type { Problem, Split } from '../../shared/environments/environment.js';
import { VerkError } from '../../shared/errors.js';
import { deriveSeed, Rng } from '../../shared/random.js';
import type { ProblemsReply } from '../../shared/schemas/problems.js';
import { type ProblemsRead, readProblems } from '../data/problems.js';
import { type EvalProblems, isWholeGame } from '../eval/distinct.js';
import {
  type Config,
  descriptionOf,
  envOf,
  readsRequests,
  type TaskConfig,
  tasksOf,
  warmStartSteps,
} from '../runs/config/config.js';
import { hashJson } from '../runs/store/checkpoints.js';
import type { Reporter } from '../runs/store/reporter.js';

/** A problem of a batch, with all that the run knows of it. */
export interface TaskProblem {
  problem: Problem;
  task: TaskConfig;
  /** The data's worked solution. */
  solution?: string;
}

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

/** One task's problems, from the user's files or from the Worker's generator. */
export class TaskSource {
  constructor(
    readonly config: TaskConfig,
    private readonly client: VerkClient,
    private readonly files: ProblemFiles,
  ) {}

  async evaluation(): Promise<EvalProblems> {
    const { seed, data } = this.config;
    const { test } = this.files;
    const count = this.config.eval.problems;
    // A file is often sorted by subject, so its first problems would be no fair sample.
    if (test) return { problems: new Rng('evaluation').shuffled(test).slice(0, count), isWholeGame: false };
    const reply = await this.generated(data.evalSplit, deriveSeed(seed, 'evaluation'), count);
    return { problems: reply.problems, isWholeGame: isWholeGame(data.evalSplit, reply) };
  }

  /** `from` counts the task's problems in earlier steps. A file is gone through in a new order each epoch. `streams` name the randomness of either kind of batch. */
  async take(
    { step, from, count }: { step: number; from: number; count: number },
    streams: { generated: string; file: string },
  ): Promise<TaskProblem[]> {
    const task = this.config;
    const { seed, data } = task;
    const { train, solutions } = this.files;
    if (!train) {
      const { problems } = await this.generated(data.trainSplit, deriveSeed(seed, streams.generated, step), count);
      return problems.map((problem) => ({ problem, task }));
    }
    const orders: number[][] = [];
    return range(count).map((index) => {
      const position = from + index;
      const epoch = Math.floor(position / train.length);
      orders[epoch] ??= new Rng(seed, streams.file, epoch).shuffled(range(train.length));
      const row = orders[epoch][position % train.length];
      return { problem: train[row], task, solution: solutions?.[row] };
    });
  }

  private generated(split: Split, seed: number, count: number): Promise<ProblemsReply> {
    const { name, ...options } = this.config.env;
    const request = { ...options, env: envOf(this.config), split, seed, count };
    return this.client.problems(request);
  }
}
