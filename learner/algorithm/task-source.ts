import { chunks, groupedBy, range } from '../../shared/arrays.js';
import type { VerkClient } from '../../shared/client.js';
import type { Problem, Split } from '../../shared/environments/environment.js';
import { VerkError } from '../../shared/errors.js';
import { deriveSeed, Rng } from '../../shared/random.js';
import type { ProblemsReply } from '../../shared/schemas/problems.js';
import { type EvalProblems, isWholeGame } from '../eval/distinct.js';
import { envOf, type TaskConfig } from '../runs/config/config.js';
import type { ProblemFiles } from '../runs/problem-files.js';

/** A problem of a batch, with all that the run knows of it. */
export interface TaskProblem {
  problem: Problem;
  task: TaskConfig;
  /** The data's worked solution. */
  solution?: string;
}

export const WARM_START_STREAMS = { generated: 'warm start', file: 'warm start epoch' };

/** These indices of the problems in a random order, in runs of up to `sameTools` that have the same tools. */
function orderOf(indices: number[], problems: Problem[], rng: Rng, sameTools = 1): number[] {
  const order = rng.shuffled(indices);
  if (sameTools === 1) return order;
  const byTools = groupedBy(order, (index) => JSON.stringify(Reflect.get(problems[index], 'tools') ?? null));
  return rng.shuffled(byTools.flatMap((alike) => chunks(alike, sameTools))).flat();
}

/** One task's problems, from the user's files or from the Worker's generator. */
export class TaskSource {
  /** The indices of the file's training problems that batches are drawn from. */
  private pool: number[];

  constructor(
    readonly config: TaskConfig,
    private readonly client: VerkClient,
    private readonly files: ProblemFiles,
  ) {
    this.pool = range(files.train?.length ?? 0);
  }

  /** `data.screen` of the training problems: those that the warm start comes to last, and so may never have seen. */
  toScreen(): { index: number; problem: Problem }[] {
    const { seed, data } = this.config;
    const { train } = this.files;
    if (!train || !data.screen) return [];
    const order = orderOf(range(train.length), train, new Rng(seed, WARM_START_STREAMS.file, 0), data.sameTools);
    return order.slice(-data.screen).map((index) => ({ index, problem: train[index] }));
  }

  /**
   * Later batches hold the `wrong` training problems, if there are any, and as many others. Wrong ones alone lean one
   * way, and a model that had left arguments out of its calls learned from them to make arguments up.
   */
  focusOn(wrong: number[]): void {
    const { train = [] } = this.files;
    const stray = wrong.find((index) => index >= train.length);
    if (stray !== undefined) throw new VerkError('bad_run', `data.screen: data.train has no problem ${stray}`);
    if (wrong.length === 0) return;
    const known = new Set(wrong);
    const others = new Rng(this.config.seed, 'screen').shuffled(range(train.length).filter((at) => !known.has(at)));
    this.pool = wrong.concat(others.slice(0, wrong.length));
  }

  async evaluation(): Promise<EvalProblems> {
    const { seed, data } = this.config;
    const { test } = this.files;
    const count = this.config.eval.problems;
    // A file is often sorted by subject, so its first problems would be no fair sample.
    if (test) return { problems: new Rng('evaluation').shuffled(test).slice(0, count), isWholeGame: false };
    const reply = await this.generated(data.evalSplit, deriveSeed(seed, 'evaluation'), count);
    return { problems: reply.problems, isWholeGame: isWholeGame(data.evalSplit, reply) };
  }

  /** A generator has no fixed set to take a share of, so any share draws `eval.problems` more from its training split. */
  async validation(): Promise<Problem[]> {
    const { seed, data } = this.config;
    const { train, validation } = this.files;
    const count = this.config.eval.problems;
    if (validation) return new Rng('validation').shuffled(validation).slice(0, count);
    if (train || !data.validation) return [];
    return (await this.generated(data.trainSplit, deriveSeed(seed, 'validation'), count)).problems;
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
      const epoch = Math.floor(position / this.pool.length);
      orders[epoch] ??= orderOf(this.pool, train, new Rng(seed, streams.file, epoch), data.sameTools);
      const row = orders[epoch][position % this.pool.length];
      return { problem: train[row], task, solution: solutions?.[row] };
    });
  }

  private generated(split: Split, seed: number, count: number): Promise<ProblemsReply> {
    const { name, ...options } = this.config.env;
    const request = { ...options, env: envOf(this.config), split, seed, count };
    return this.client.problems(request);
  }
}
