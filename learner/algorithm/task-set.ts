import type { VerkClient } from '../../shared/client.js';
import type { EvalProblems } from '../eval/distinct.js';
import { type Config, type TaskConfig, tasksOf } from '../runs/config/config.js';
import type { RunFiles } from '../runs/problem-files.js';
import { type TaskProblem, TaskSource, WARM_START_STREAMS } from './task-source.js';

type HeldOut = EvalProblems & { task: TaskConfig };

/**
 * The problems of a run. Its tasks take turns, so that each has its weight's share at every point. Every batch is a
 * function of the seed and the step, which counts from 1, so there is no cursor to lose.
 */
export class TaskSet {
  readonly sources: TaskSource[];
  /** For each place in the stream of problems: its task, and how many of that task's came before. */
  private readonly turns: { task: number; nth: number }[] = [];
  private readonly taken: number[];
  private heldOut?: Promise<HeldOut[]>;
  private validating?: Promise<TaskProblem[]>;

  constructor(
    private readonly config: Config,
    client: VerkClient,
    files: RunFiles,
  ) {
    this.sources = tasksOf(config).map((task, index) => new TaskSource(task, client, files.byTask[index]));
    this.taken = this.sources.map(() => 0);
  }

  training(step: number): Promise<TaskProblem[]> {
    return this.batch(step, this.config.problemsPerStep, { generated: 'train', file: 'epoch' });
  }

  /** Another batch for that step. `round` counts from 1. */
  replacements(step: number, round: number): Promise<TaskProblem[]> {
    const stream = `redraw ${round}`;
    return this.batch(step, this.config.problemsPerStep, { generated: stream, file: stream });
  }

  warmStart(step: number): Promise<TaskProblem[]> {
    return this.batch(step, this.config.warmStart.batchSize, WARM_START_STREAMS);
  }

  /** Each task's held-out problems, which are the same each time. */
  evaluation(): Promise<HeldOut[]> {
    this.heldOut ??= Promise.all(
      this.sources.map(async (source) => ({ ...(await source.evaluation()), task: source.config })),
    );
    return this.heldOut;
  }

  /** The problems that the best checkpoint is chosen on, which are the same each time. */
  validation(): Promise<TaskProblem[]> {
    const of = async (source: TaskSource): Promise<TaskProblem[]> =>
      (await source.validation()).map((problem) => ({ problem, task: source.config }));
    this.validating ??= Promise.all(this.sources.map(of)).then((byTask) => byTask.flat());
    return this.validating;
  }

  private async batch(
    step: number,
    size: number,
    streams: { generated: string; file: string },
  ): Promise<TaskProblem[]> {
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
        return problems.toReversed();
      }),
    );
    return turns.map(({ task }) => byTask[task].pop() as TaskProblem);
  }
}

/** Calls `work` for each task's items, with the count of those before them, and gives the results in the items' order. */
export async function taskByTask<Item extends { task: TaskConfig }, Result>(
  items: Item[],
  work: (own: Item[], task: TaskConfig, offset: number) => Promise<Result[]>,
): Promise<Result[]> {
  const names = items.map(({ task }) => task.name);
  const results: Result[] = [];
  await Promise.all(
    [...new Set(names)].map(async (name, index, distinct) => {
      const places = [...names.keys()].filter((place) => names[place] === name);
      const offset = names.filter((other) => distinct.indexOf(other) < index).length;
      const own = places.map((place) => items[place]);
      for (const [at, result] of (await work(own, own[0].task, offset)).entries()) results[places[at]] = result;
    }),
  );
  return results;
}
