import { TaskSet } from '../algorithm/task-set.js';
import { showFirst } from '../data/problems.js';
import { openRunTransport } from '../transport/open-transport.js';
import { type Config, isPretrained } from '../runs/config/config.js';
import { readProblemFiles } from '../runs/problem-files.js';
import type { Reporter } from '../runs/store/reporter.js';
import { trainerKindOf } from '../trainers/kinds.js';

/** All that can be checked without reading a weight. It writes nothing. */
export async function dryRun(asked: Config, reporter: Reporter): Promise<void> {
  const runtime = await trainerKindOf(asked).runtime();
  const config = await runtime.dryRun(asked, reporter.note);
  const files = await readProblemFiles(config, reporter.note);
  const transport = await openRunTransport({ config, reporter });
  try {
    const tasks = new TaskSet(config, transport.client, files);
    const problems = await tasks.training(1);
    const held = await tasks.evaluation();
    for (const [index, { task }] of held.entries()) {
      const { train } = files.byTask[index];
      const shown = train ?? problems.filter((each) => each.task.name === task.name).map(({ problem }) => problem);
      if (train || (isPretrained(config) && shown.length > 0))
        await showFirst(transport.client, shown, task.prompts, reporter.note);
    }
    const trajectories = config.problemsPerStep * config.groupSize;
    reporter.note(
      `Ready for ${config.steps} steps of ${trajectories} trajectories, each of up to ${config.maxAttempts} attempts of ` +
        `${config.sampling.maxTokens} tokens, and evaluations on ${held.flatMap(({ problems }) => problems).length} problems. No weight was read.`,
    );
  } finally {
    await transport.close();
  }
}
