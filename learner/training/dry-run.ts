import { activateBackend } from '../backend/index.js';
import type { Config } from '../config/resolve.js';
import { showFirst } from '../data/problems.js';
import { loadChatCodec } from '../pretrained/chat-codec.js';
import { checkWeights } from '../pretrained/model-folder.js';
import { reachWorker } from '../service/worker.js';
import { ProblemFeed, readProblemFiles } from './problem-feed.js';
import type { Reporter } from './reporter.js';
import { settleConfig } from './settle.js';

/** All that can be checked without reading a weight. It writes nothing. */
export async function dryRun(asked: Config, reporter: Reporter): Promise<void> {
  const backend = await activateBackend(asked.backend, asked);
  reporter.note(`${backend.name} backend on the ${backend.gpu ? 'GPU' : 'CPU'}.`);
  const config = await settleConfig(asked, backend, reporter.note);
  if (config.model.path !== undefined) {
    checkWeights(config.model.path);
    loadChatCodec(config.model.path);
  }
  const files = await readProblemFiles(config, reporter);
  const worker = await reachWorker(config.edge, { note: reporter.note }, config.env.name);
  try {
    const feed = new ProblemFeed(config, worker.client, files);
    const [problems, held] = [await feed.training(1), await feed.evaluation()];
    if (config.model.path !== undefined) await showFirst(worker.client, problems, config.prompts, reporter.note);
    const trajectories = config.problemsPerStep * config.groupSize;
    reporter.note(
      `Ready for ${config.steps} steps of ${trajectories} trajectories, each of up to ${config.maxAttempts} attempts of ` +
        `${config.sampling.maxTokens} tokens, and evaluations on ${held.length} problems. No weight was read.`,
    );
  } finally {
    await worker.close();
  }
}
