import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { VerkError } from '../../shared/errors.js';
import { activateBackend } from '../model/backend/index.js';
import { type Config, warmStartSteps } from '../runs/config/resolve.js';
import { showFirst } from '../data/problems.js';
import { modelFolderOf } from '../model/pretrained/hub.js';
import { type Checkpoint, latestCheckpoint, setAside } from '../runs/store/checkpoints.js';
import { CONFIG_FILE, readRunConfig, writeRunConfig } from '../runs/store/folder.js';
import { metricsLength, rewindMetrics } from '../runs/store/metrics.js';
import { initialPolicy } from '../trainers/tfjs/saved-policy.js';
import { Learner } from '../trainers/tfjs/trainer.js';
import { trainLoop } from '../algorithm/loop.js';
import { type ProblemFiles, readProblemFiles } from '../algorithm/task-set.js';
import type { RunContext } from '../runs/store/reporter.js';
import { openSession } from '../algorithm/session.js';
import { asSettledIn, settleConfig } from '../trainers/tfjs/fit-to-machine.js';
import { warmStart, warmStartFolder } from '../algorithm/warm-start/warm-start.js';

/** Raised whenever the same file can give other problems than before, so that an older run is not refused for that. */
const READING = 2;

/** Where a run goes on from: a checkpoint of RL, or else one of its warm start, or else its seed. */
function placeToResume(
  { folder, config, reporter }: RunContext,
  files: ProblemFiles,
): { rl?: Checkpoint; warm?: Checkpoint } {
  let damaged = false;
  const latestIn = (parent: string): Checkpoint | undefined =>
    latestCheckpoint(parent, (path, why) => {
      damaged = true;
      reporter.note(`A checkpoint is damaged (${why}); falling back. It is now ${setAside(path)}.`);
    });
  const rl = latestIn(folder);
  const checkpoint = rl ?? latestIn(warmStartFolder(folder));
  if (!checkpoint) {
    if (damaged) reporter.note('No checkpoint is whole, so the run starts again from its seed.');
    return {};
  }
  const { step, dataHash, reading, metricsLength: length } = checkpoint.progress;
  const refuse = (why: string): never => {
    throw new VerkError('cannot_resume', `cannot resume ${folder}: ${why}`);
  };
  if (rl && step > config.steps) refuse(`it is at step ${step} already, past the ${config.steps} steps asked for`);
  if (dataHash !== files.hash) {
    const changed = 'the problems in data.train or data.test have changed since it began';
    if (reading === READING || !dataHash) refuse(changed);
    reporter.note(`Warning: ${changed}, perhaps only because verk now reads some of their rows better.`);
  }
  if (metricsLength(folder) < length) refuse(`metrics.jsonl has lost rows: it had ${length} bytes at step ${step}`);
  reporter.note(`Resuming from step ${step}${rl ? '' : ' of the warm start'}.`);
  return rl ? { rl } : { warm: checkpoint };
}

/** Takes a locked run folder from wherever it stands, even from nothing, to its last step. */
export async function train(requested: RunContext): Promise<void> {
  const { folder, reporter } = requested;
  const backend = await activateBackend(requested.config.backend, requested.config);
  const { name, gpu, threads, functions, ...versions } = backend;
  reporter.note(`Run folder ${folder}; ${name} backend on the ${gpu ? 'GPU' : 'CPU'}.`);
  const hasBegun = existsSync(join(folder, CONFIG_FILE));
  const asked = hasBegun ? asSettledIn(readRunConfig(folder), requested.config) : requested.config;
  // A model's weights are fetched last, unless its config has to be fetched again too.
  const withModel = async (config: Config): Promise<Config> => ({
    ...config,
    model: { ...config.model, path: await modelFolderOf(config.model, reporter.note) },
  });
  const settled = await settleConfig(
    existsSync(asked.model.path ?? '') ? asked : await withModel(asked),
    backend,
    reporter.note,
  );
  const files = await readProblemFiles(settled, reporter);
  const config = await withModel(settled);
  const run = { ...requested, config };
  const { rl: checkpoint, warm } = placeToResume(run, files);
  const { policy, codec } = initialPolicy(config);
  let learner: Learner | undefined;
  try {
    const session = await openSession(run, policy, codec, files);
    try {
      const fromFile = files.train ?? files.test;
      if (fromFile && !checkpoint) await showFirst(session.link.client, fromFile, config.prompts, reporter.note);
      writeRunConfig(folder, config, versions);
      rewindMetrics(folder, checkpoint?.progress.metricsLength ?? 0);
      const fresh = {
        step: 0,
        optimiserSteps: 0,
        evaluated: false,
        metricsLength: 0,
        dataHash: files.hash,
        reading: files.hash ? READING : undefined,
      };
      if (!checkpoint && warmStartSteps(config) > 0) await warmStart(session, policy, fresh, warm);
      learner = new Learner(policy, config);
      if (checkpoint) learner.restore(checkpoint);
      await trainLoop(session, learner, checkpoint?.progress ?? fresh);
    } finally {
      await session.close();
    }
  } finally {
    (learner ?? policy).dispose();
  }
}
