import { activateBackend } from '../model/backend/index.js';
import type { Config } from '../runs/config/resolve.js';
import { showFirst } from '../data/problems.js';
import { loadChatCodec } from '../model/pretrained/chat-codec.js';
import { checkWeights } from '../model/pretrained/model-folder.js';
import { reachWorker } from '../referee/worker.js';
import { ProblemFeed, readProblemFiles } from '../algorithm/task-set.js';
import type { Reporter } from '../runs/store/reporter.js';
import { settleConfig } from '../trainers/tfjs/fit-to-machine.js';

/** All that can be checked without reading a weight. It writes nothing. */
export async function dryRun(asked: Config, reporter: Reporter): Promise<void> {
  const backend = await activateBackend(asked.backend, asked);
  reporter.note(`${backend.name} backend on the ${backend.gpu ? 'GPU' : 'CPU'}.`);
  const config = await settleConfig(asked, backend, reporter.note);
  if (config.model.path !== undefined) {
    if (config.model.name === undefined) checkWeights(config.model.path);
    loadChatCodec(config.model.path, config.model.templateArgs);
  }
  const files = await readProblemFiles(config, reporter);
  const worker = await reachWorker(config.edge, { note: reporter.note }, config.env.name);
  try {
    const feed = new ProblemFeed(config, worker.client, files);
    const [problems, held] = [await feed.training(1), await feed.evaluation()];
    if (files.train || config.model.path !== undefined)
      await showFirst(worker.client, files.train ?? problems, config.prompts, reporter.note);
    const trajectories = config.problemsPerStep * config.groupSize;
    reporter.note(
      `Ready for ${config.steps} steps of ${trajectories} trajectories, each of up to ${config.maxAttempts} attempts of ` +
        `${config.sampling.maxTokens} tokens, and evaluations on ${held.problems.length} problems. No weight was read.`,
    );
  } finally {
    await worker.close();
  }
}
