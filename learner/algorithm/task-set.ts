import type { VerkClient } from '../../shared/client.js';
import type { Problem } from '../../shared/environments/environment.js';
import type { EvalProblems } from '../eval/distinct.js';
import { type Config, type TaskConfig, tasksOf } from '../runs/config/config.js';
import { type RunFiles, TaskSource } from './task-source.js';

/** The problems of a run. Every batch is a function of the seed and the step, so there is no cursor to lose. */
export interface TaskSet {
  /** `step` counts from 1. */
  training(step: number): Promise<Problem[]>;
  /** Another batch for that step. `round` counts from 1. */
  replacements(step: number, round: number): Promise<Problem[]>;
  warmStart(step: number): Promise<Problem[]>;
  /** The data's worked solution of a problem, if it has one. */
  solutionOf(problem: Problem): string | undefined;
  /** The task that gave a problem of a batch. */
  taskOf(problem: Problem): TaskConfig;
  /** Each task's held-out problems, which are the same each time. */
  evaluation(): Promise<(EvalProblems & { task: TaskConfig })[]>;
}

/** One or more tasks, which take turns so that each has its weight's share of the problems at every point of a run. */
export class WeightedTasks implements TaskSet {
  private readonly sources: TaskSource[];
  private readonly origins = new WeakMap<Problem, TaskSource>();
  /** For each place in the stream of problems: its task, and how many of that task's came before. */
  private readonly turns: { task: number; nth: number }[] = [];
  private readonly taken: number[];
  private heldOut?: ReturnType<TaskSet['evaluation']>;

  constructor(
    private readonly config: Config,
    client: VerkClient,
    files: RunFiles,
  ) {
    this.sources = tasksOf(config).map((task, index) => new TaskSource(task, client, files.byTask[index]));
    this.taken = this.sources.map(() => 0);
  }

  training(step: number): Promise<Problem[]> {
    return this.batch(step, this.config.problemsPerStep, { generated: 'train', file: 'epoch' });
  }

  replacements(step: number, round: number): Promise<Problem[]> {
    const stream = `redraw ${round}`;
    return this.batch(step, this.config.problemsPerStep, { generated: stream, file: stream });
  }

  warmStart(step: number): Promise<Problem[]> {
    return this.batch(step, this.config.warmStart.batchSize, { generated: 'warm start', file: 'warm start epoch' });
  }

  solutionOf(problem: Problem): string | undefined {
    return this.sourceOf(problem).files.solutions?.get(problem);
  }

  taskOf(problem: Problem): TaskConfig {
    return this.sourceOf(problem).config;
  }

  evaluation(): ReturnType<TaskSet['evaluation']> {
    this.heldOut ??= Promise.all(
      this.sources.map(async (source) => ({ ...(await source.evaluation()), task: source.config })),
    );
    return this.heldOut;
  }

  private sourceOf(problem: Problem): TaskSource {
    return this.origins.get(problem) ?? this.sources[0];
  }

  private async batch(step: number, size: number, streams: { generated: string; file: string }): Promise<Problem[]> {
    // Sainte-Laguë's rule: the next turn goes to the task that is furthest behind its share.
    while (this.turns.length < step * size) {
      const lags = this.sources.map(({ config }, task) => (this.taken[task] + 0.5) / config.weight);
      const task = lags.indexOf(Math.min(...lags));
      this.turns.push({ task, nth: this.taken[task]++ });
    }
    const turns = this.turns.slice((step - 1) * size, step * size);
    const byTask = await Promise.all(
      this.sources.map(async (source, index) => {
        const own = turns.filter(({ task }) => task === index);
        const problems =
          own.length > 0 ? await source.take({ step, from: own[0].nth, count: own.length }, streams) : [];
        for (const problem of problems) this.origins.set(problem, source);
        return problems.toReversed();
      }),
    );
    return turns.map(({ task }) => byTask[task].pop() as Problem);
  }
}

/** Calls `work` for each task's items, with the count of those before them, and gives the results in the items' order. */
export async function taskByTask<Item, Result>(
  items: Item[],
  taskOf: (item: Item) => TaskConfig,
  work: (own: Item[], task: TaskConfig, offset: number) => Promise<Result[]>,
): Promise<Result[]> {
  const tasks = items.map(taskOf);
  const results: Result[] = [];
  await Promise.all(
    [...new Set(tasks)].map(async (task, index, distinct) => {
      const places = [...tasks.keys()].filter((place) => tasks[place] === task);
      const offset = tasks.filter((other) => distinct.indexOf(other) < index).length;
      const own = await work(
        places.map((place) => items[place]),
        task,
        offset,
      );
      for (const [at, place] of places.entries()) results[place] = own[at];
    }),
  );
  return results;
}
