import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { VerkError } from '../../shared/errors.js';
import { trainLoop } from '../algorithm/loop.js';
import { reinforce } from '../algorithm/reinforce.js';
import type { Session } from '../algorithm/session.js';
import { WeightedTasks } from '../algorithm/task-set.js';
import { readProblemFiles, type RunFiles } from '../algorithm/task-source.js';
import { HiddenStateValues } from '../algorithm/values/value-model.js';
import { warmStart, warmStartFolder } from '../algorithm/warm-start/warm-start.js';
import { showFirst } from '../data/problems.js';
import { activateBackend } from '../model/backend/index.js';
import { modelFolderOf } from '../model/pretrained/hub.js';
import { openRunReferee } from '../referee/open-referee.js';
import { type Config, taskFilesOf, tasksOf, warmStartSteps } from '../runs/config/config.js';
import { type Checkpoint, latestCheckpoint, type Progress, setAside } from '../runs/store/checkpoints.js';
import { CONFIG_FILE, readRunConfig, writeRunConfig } from '../runs/store/folder.js';
import { metricsLength, rewindMetrics } from '../runs/store/metrics.js';
import type { RunContext } from '../runs/store/reporter.js';
import { changeNotice } from '../tasks/task-record.js';
import { asSettledIn, fitToMachine } from '../trainers/tfjs/fit-to-machine.js';
import { initialPolicy } from '../trainers/tfjs/saved-policy.js';
import { TfjsTrainer } from '../trainers/tfjs/trainer.js';

/** Raised whenever the same file can give other problems than before, so that an older run is not refused for that. */
const DATA_READER_VERSION = 3;

/** Where a run goes on from: a checkpoint of RL, or else one of its warm start, or else its seed. */
interface ResumePoint {
  rl?: Checkpoint;
  warm?: Checkpoint;
}

function placeToResume({ folder, config, reporter }: RunContext, files: RunFiles): ResumePoint {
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
    if (reading === DATA_READER_VERSION || !dataHash) refuse(changed);
    reporter.note(`Warning: ${changed}, perhaps only because verk now reads some of their rows better.`);
  }
  if (metricsLength(folder) < length) refuse(`metrics.jsonl has lost rows: it had ${length} bytes at step ${step}`);
  reporter.note(`Resuming from step ${step}${rl ? '' : ' of the warm start'}.`);
  return rl ? { rl } : { warm: checkpoint };
}

/** The warm start and then RL, each as far as it is still to do. */
async function trainStages(session: Session, fresh: Progress, { rl, warm }: ResumePoint): Promise<void> {
  const { folder, config, trainer } = session;
  if (!rl && warmStartSteps(config) > 0) {
    if (warm) await trainer.load(warm);
    await trainLoop(session, warmStartFolder(folder), warmStart(session, warm?.progress ?? fresh), warm?.progress);
  }
  await trainer.freezeReference();
  const states = config.estimator === 'al' ? trainer.hiddenStates : undefined;
  const values = states && new HiddenStateValues(states, config.maxAttempts, config.update.microBatchTokens);
  if (rl) await trainer.load(rl);
  if (rl && rl.progress.step > 0) values?.load(rl.path);
  const withValues = { ...session, values };
  await trainLoop(withValues, folder, reinforce(withValues, rl?.progress ?? fresh), rl?.progress);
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
  const settled = await fitToMachine(
    existsSync(asked.model.path ?? '') ? asked : await withModel(asked),
    backend,
    reporter.note,
  );
  const files = await readProblemFiles(settled, reporter);
  const config = await withModel(settled);
  const run = { ...requested, config };
  const resumed = placeToResume(run, files);
  const { policy, codec } = initialPolicy(config);
  const trainer = new TfjsTrainer(policy, codec, run);
  const referee = await openRunReferee(run).catch((error: unknown) =>
    trainer.close().then(() => Promise.reject(error)),
  );
  try {
    for (const [index, { env, task, prompts }] of tasksOf(config).entries()) {
      const changed = changeNotice(
        env.name,
        task?.sha256,
        referee.worker.tasks.hashes[taskFilesOf(config).indexOf(env.name)],
      );
      if (changed) reporter.note(changed);
      const fromFile = files.byTask[index].train ?? files.byTask[index].test;
      if (fromFile && !resumed.rl) await showFirst(referee.client, fromFile, prompts, reporter.note);
    }
    writeRunConfig(folder, config, versions);
    rewindMetrics(folder, resumed.rl?.progress.metricsLength ?? 0);
    const data = { dataHash: files.hash, reading: files.hash ? DATA_READER_VERSION : undefined };
    const fresh = { step: 0, optimiserSteps: 0, evaluated: false, metricsLength: 0, ...data };
    await trainStages(
      { ...run, trainer, referee, tasks: new WeightedTasks(config, referee.client, files) },
      fresh,
      resumed,
    );
  } finally {
    await Promise.all([referee.close(), trainer.close()]);
  }
}
