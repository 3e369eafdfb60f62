import { join } from 'node:path';
import { messageOf, systemCode, VerkError } from '../../shared/errors.js';
import { loadBatch } from '../algorithm/batch.js';
import { evaluate } from '../algorithm/eval-row.js';
import { trainLoop } from '../algorithm/loop.js';
import { reinforce } from '../algorithm/reinforce.js';
import type { Session } from '../algorithm/session.js';
import { TaskSet } from '../algorithm/task-set.js';
import { tokenFeatures } from '../algorithm/values/token-features.js';
import { ValueModel } from '../algorithm/values/value-model.js';
import { warmStart } from '../algorithm/warm-start/warm-start.js';
import { writeAtomically } from '../base/durable-files.js';
import { showFirst } from '../data/problems.js';
import { openRunTransport } from '../transport/open-transport.js';
import { verAtName, withInterval } from '../reports/format.js';
import { evalAttempts, taskFilesOf, tasksOf, warmStartSteps } from '../runs/config/config.js';
import { startingCheckpoint } from '../runs/outcome/chosen-checkpoint.js';
import { readProblemFiles, type RunFiles } from '../runs/problem-files.js';
import {
  type Checkpoint,
  latestCheckpoint,
  type Progress,
  setAside,
  warmStartFolder,
} from '../runs/store/checkpoints.js';
import { runIn, TOOL_TEMPLATE_FILE, writeRunConfig } from '../runs/store/folder.js';
import { metricsLength, readMetrics, rewindMetrics, writeUntrained } from '../runs/store/metrics.js';
import type { RunContext } from '../runs/store/reporter.js';
import { dropScreened } from '../runs/store/screened.js';
import { changeNotice } from '../tasks/task-record.js';
import type { PreparedTrainer } from '../trainers/kind.js';
import { trainerKindOf } from '../trainers/kinds.js';
import { type Outcome, TRAINER_LOST } from '../trainers/trainer.js';

/** Raised whenever the same file can give other problems than before, so that an older run is not refused for that. */
const DATA_READER_VERSION = 3;

/** A trainer that loses the weights this often without a step between is not going to keep them. */
const MOST_RESTARTS = 3;

const NO_FAIR_SAMPLE = ['no_verdicts', 'verifier_failed'];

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

/** A model that has not seen the task may fail it in ways that leave no verdict, and that must not stop its training. */
async function evaluateUntrained(session: Session): Promise<void> {
  const { folder, config, reporter, signal } = session;
  try {
    const { row } = await evaluate(session, 0);
    writeUntrained(folder, row);
    reporter.note(
      `${config.model.checkpoint ? 'at the start' : 'untrained'}: ${verAtName(evalAttempts(config), row)} ${withInterval(row.verAtK, row.verAtKInterval)}`,
    );
  } catch (error) {
    if (signal?.aborted || !NO_FAIR_SAMPLE.includes(String(systemCode(error)))) throw error;
    reporter.note(`The untrained model has no score: ${messageOf(error)}`);
  }
}

/** The warm start and then RL, each as far as it is still to do. */
async function trainStages(session: Session, fresh: Progress, { rl, warm }: ResumePoint): Promise<void> {
  const { folder, config, trainer } = session;
  const earlier = rl || warm ? undefined : startingCheckpoint(config);
  if (earlier) await trainer.startFrom(earlier);
  if (!rl && warmStartSteps(config) > 0) {
    if (warm) await trainer.load(warm);
    else if (config.eval.untrained !== false) await evaluateUntrained(session);
    await trainLoop(session, warmStartFolder(folder), warmStart(session, warm?.progress ?? fresh), warm?.progress);
  }
  if (!rl) dropScreened(folder);
  await trainer.freezeReference();
  const features = (config.valueFeatures !== 'tokens' && trainer.hiddenStates) || tokenFeatures;
  const values =
    config.estimator === 'al'
      ? new ValueModel(features, config.maxAttempts, config.update.microBatchTokens)
      : undefined;
  if (rl) await trainer.load(rl);
  const hasStepped = rl && rl.progress.step > 0;
  if (hasStepped) values?.load(rl.path);
  const ready = hasStepped && config.overlap ? await loadBatch(rl.path) : undefined;
  const withValues = { ...session, values };
  await trainLoop(withValues, folder, reinforce(withValues, rl?.progress ?? fresh, ready), rl?.progress);
}

async function trainFromCheckpoint(requested: RunContext, prepared: PreparedTrainer): Promise<void> {
  const { folder, reporter } = requested;
  const files = await readProblemFiles(prepared.config, reporter.note);
  const config = await prepared.fetchModel();
  const run = { ...requested, config };
  const resumed = placeToResume(run, files);
  const trainer = await prepared.open(run);
  trainer.codec.onTools?.(({ note, template }) => {
    reporter.note(note);
    if (template) writeAtomically(join(folder, TOOL_TEMPLATE_FILE), template);
  });
  const transport = await openRunTransport(run).catch((error: unknown) =>
    trainer.close('errored').then(() => Promise.reject(error)),
  );
  let outcome: Outcome = 'errored';
  try {
    for (const [index, { env, task, prompts }] of tasksOf(config).entries()) {
      const changed = changeNotice(
        env.name,
        task?.sha256,
        transport.worker.tasks.hashes[taskFilesOf(config).indexOf(env.name)],
      );
      if (changed) reporter.note(changed);
      const fromFile = files.byTask[index].train ?? files.byTask[index].test;
      if (fromFile && !resumed.rl) await showFirst(transport.client, fromFile, prompts, reporter.note);
    }
    writeRunConfig(folder, config, prepared.versions);
    rewindMetrics(folder, resumed.rl?.progress.metricsLength ?? 0);
    const data = { dataHash: files.hash, reading: files.hash ? DATA_READER_VERSION : undefined };
    const fresh = { step: 0, optimiserSteps: 0, evaluated: false, metricsLength: 0, ...data };
    await trainStages(
      { ...run, trainer, transport, tasks: new TaskSet(config, transport.client, files) },
      fresh,
      resumed,
    );
    outcome = 'success';
  } finally {
    await Promise.all([transport.close(), trainer.close(run.signal?.aborted ? 'interrupted' : outcome)]);
  }
}

/** Takes a locked run folder from wherever it stands, even from nothing, to its last step. */
export async function train(run: RunContext): Promise<void> {
  const runtime = await trainerKindOf(run.config).runtime();
  let furthest = -1;
  for (let restarts = 0; ; restarts++) {
    try {
      const prepared = await runtime.prepare(run, runIn(run.folder));
      return await trainFromCheckpoint(run, prepared).finally(prepared.close);
    } catch (error) {
      const reached = readMetrics(run.folder).length;
      if (reached > furthest) [restarts, furthest] = [0, reached];
      if (systemCode(error) !== TRAINER_LOST || restarts >= MOST_RESTARTS || run.signal?.aborted) throw error;
      run.reporter.note(`The trainer has lost its weights (${messageOf(error)}). Going on from the last checkpoint.`);
    }
  }
}
