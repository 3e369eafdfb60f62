import { range } from '../../shared/arrays.js';
import type { VerkClient } from '../../shared/client.js';
import type { Problem, Split } from '../../shared/environments/environment.js';
import { deriveSeed, Rng } from '../../shared/random.js';
import type { Config } from '../config/resolve.js';
import { readProblems } from '../data/problems.js';
import { hashJson } from '../run/checkpoints.js';
import type { Reporter } from './reporter.js';

/** The problems of the user's files, where the config names any. */
export interface ProblemFiles {
  train?: Problem[];
  test?: Problem[];
  hash?: string;
}

export async function readProblemFiles({ env, data }: Config, reporter: Reporter): Promise<ProblemFiles> {
  const read = async (path: string | undefined): Promise<Problem[] | undefined> => {
    if (path === undefined) return undefined;
    const columns = { question: data.questionColumn, answer: data.answerColumn };
    const { problems, skipped } = await readProblems(path, { env: env.name, columns });
    for (const { where, message } of skipped.slice(0, 10)) reporter.note(`Skipped ${where} of ${path}: ${message}`);
    reporter.note(
      `Read ${problems.length} problems from ${path}${skipped.length ? `; skipped ${skipped.length}` : ''}.`,
    );
    return problems;
  };
  const [train, test] = [await read(data.train), await read(data.test)];
  if (!test) return {};
  const trained = new Set(train?.map((problem) => JSON.stringify(problem)));
  const overlap = test.filter((problem) => trained.has(JSON.stringify(problem))).length;
  if (overlap > 0) reporter.note(`Warning: ${overlap} of the ${test.length} test problems are also training problems.`);
  return { train, test, hash: hashJson([train, test]) };
}

/** Every batch is a function of the seed and the step, so there is no cursor to lose. */
export class ProblemFeed {
  private evaluationProblems?: Problem[];

  constructor(
    private readonly config: Config,
    private readonly client: VerkClient,
    private readonly files: ProblemFiles,
  ) {}

  /** `step` counts from 1. A file is gone through in a new order each epoch. */
  async training(step: number): Promise<Problem[]> {
    const { seed, problemsPerStep, data } = this.config;
    const { train } = this.files;
    if (!train) return this.generated(data.trainSplit, deriveSeed(seed, 'train', step), problemsPerStep);
    const orders: Problem[][] = [];
    return range(problemsPerStep).map((index) => {
      const position = (step - 1) * problemsPerStep + index;
      const epoch = Math.floor(position / train.length);
      orders[epoch] ??= new Rng(seed, 'epoch', epoch).shuffled(train);
      return orders[epoch][position % train.length];
    });
  }

  warmStart(step: number): Promise<Problem[]> {
    const { seed, warmStart, data } = this.config;
    return this.generated(data.trainSplit, deriveSeed(seed, 'warm start', step), warmStart.batchSize);
  }

  async evaluation(): Promise<Problem[]> {
    const {
      seed,
      data,
      eval: { problems },
    } = this.config;
    // A file is often sorted by subject, so its first problems would be no fair sample.
    this.evaluationProblems ??= this.files.test
      ? new Rng('evaluation').shuffled(this.files.test).slice(0, problems)
      : await this.generated(data.evalSplit, deriveSeed(seed, 'evaluation'), problems);
    return this.evaluationProblems;
  }

  private async generated(split: Split, seed: number, count: number): Promise<Problem[]> {
    const { name, ...options } = this.config.env;
    return (await this.client.problems({ ...options, env: name, split, seed, count })).problems;
  }
}
