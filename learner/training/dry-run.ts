import { TaskSet } from '../algorithm/task-set.js';
import { readProblemFiles } from '../algorithm/task-source.js';
import { showFirst } from '../data/problems.js';
import { activateBackend } from '../model/backend/index.js';
import { loadChatCodec } from '../model/pretrained/chat-codec.js';
import { checkWeights } from '../model/pretrained/model-folder.js';
import { openRunReferee } from '../referee/open-referee.js';
import { type Config, isPretrained, usesTinker } from '../runs/config/config.js';
import type { Reporter } from '../runs/store/reporter.js';
import { fitToMachine } from '../trainers/tfjs/fit-to-machine.js';
import { modelTextOf, openSession } from '../trainers/tinker/open.js';

async function checkOwnLearner(asked: Config, { note }: Reporter): Promise<Config> {
  const backend = await activateBackend(asked.backend, asked);
  note(`${backend.name} backend on the ${backend.gpu ? 'GPU' : 'CPU'}.`);
  const config = await fitToMachine(asked, backend, note);
  if (config.model.path !== undefined) {
    if (config.model.name === undefined) checkWeights(config.model.path);
    loadChatCodec(config.model.path, config.model.templateArgs);
  }
  return config;
}

async function checkServer(config: Config, { note }: Reporter): Promise<Config> {
  await modelTextOf(config, note);
  await (await openSession(config, note)).close();
  note(
    'The Tinker server takes the key and has the model. What it does with the settings is tried when the run starts.',
  );
  return config;
}

/** All that can be checked without reading a weight. It writes nothing. */
export async function dryRun(asked: Config, reporter: Reporter): Promise<void> {
  const config = await (usesTinker(asked) ? checkServer : checkOwnLearner)(asked, reporter);
  const files = await readProblemFiles(config, reporter);
  const referee = await openRunReferee({ config, reporter });
  try {
    const tasks = new TaskSet(config, referee.client, files);
    const [problems, held] = [await tasks.training(1), await tasks.evaluation()];
    for (const [index, { task }] of held.entries()) {
      const { train } = files.byTask[index];
      const shown = train ?? problems.filter((each) => each.task.name === task.name).map(({ problem }) => problem);
      if (train || (isPretrained(config) && shown.length > 0))
        await showFirst(referee.client, shown, task.prompts, reporter.note);
    }
    const trajectories = config.problemsPerStep * config.groupSize;
    reporter.note(
      `Ready for ${config.steps} steps of ${trajectories} trajectories, each of up to ${config.maxAttempts} attempts of ` +
        `${config.sampling.maxTokens} tokens, and evaluations on ${held.flatMap(({ problems }) => problems).length} problems. No weight was read.`,
    );
  } finally {
    await referee.close();
  }
}
