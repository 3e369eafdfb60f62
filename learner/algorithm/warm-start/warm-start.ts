import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { systemCode, VerkError } from '../../../shared/errors.js';
import { sum } from '../../../shared/statistics.js';
import { yieldEventLoop } from '../../base/yield-event-loop.js';
import { type Config, readsText, warmStartSteps } from '../../runs/config/resolve.js';
import type { Decoder } from '../../model/decoder/decoder.js';
import { scoreSequences } from '../../model/decoder/log-probs.js';
import { tensorsOf } from '../../model/decoder/parameter.js';
import { packByPrefix } from '../../base/prefix-tree.js';
import { type Checkpoint, type Progress, saveCheckpoint } from '../../runs/store/checkpoints.js';
import { AdamW } from '../../trainers/tfjs/adamw.js';
import { restoreParameters } from '../../trainers/tfjs/saved-policy.js';
import type { Session } from '../session.js';
import { type Example, examplesFor } from './examples.js';

/** A small model's step takes less time than its checkpoint. */
const SAVE_INTERVAL_MS = 5000;
/** A warm start that has found no right answer in this many steps is not going to. */
const PATIENCE_STEPS = 10;

/** Holds the checkpoints of a warm start until RL has its first. */
export const warmStartFolder = (run: string): string => join(run, 'warm-start');

export const dropWarmStartFolder = (run: string): void =>
  rmSync(warmStartFolder(run), { recursive: true, force: true });

/** Constant over the single attempts, then down to 0 in a line over the retries. */
function learningRateAt(step: number, { steps, retrySteps = 0, learningRate }: Config['warmStart']): number {
  return step <= steps ? learningRate : learningRate * (1 - (step - steps - 1) / retrySteps);
}

/** Adds the gradient of the cross-entropy, and gives its mean over the answers' tokens. */
async function crossEntropy(policy: Decoder, examples: Example[], { model, update }: Config): Promise<number> {
  const { microBatchTokens, recompute } =
    model.path === undefined ? { microBatchTokens: 4096, recompute: false } : update;
  const tokenCount = sum(examples.map(({ scored }) => scored.length));
  let total = 0;
  for (const part of packByPrefix(examples, ({ tokens }) => tokens, microBatchTokens)) {
    const { logProbs } = scoreSequences(policy, part, { temperature: 1, recompute, slope: () => -1 / tokenCount });
    total -= sum(logProbs.map(sum));
    await yieldEventLoop();
  }
  return total / tokenCount;
}

function noAnswers({ warmStart, sampling }: Config, step: number): VerkError {
  const remedy =
    step <= warmStart.steps
      ? "set warmStart.steps to 0 and use warmStart.retrySteps, which can learn from the policy's own successes"
      : 'no sampled attempt has succeeded either, so raise warmStart.groupSize or begin with easier problems';
  return new VerkError(
    'no_answers',
    `warmStart: ${step} steps found no right answer to teach. Neither the environment nor a "solution" column gave one ` +
      `that the verifier accepts within sampling.maxTokens (${sampling.maxTokens}); ${remedy}`,
  );
}

/** Supervised training on right answers, from `checkpoint` if there is one. However it ends, it can go on. */
export async function warmStart(
  session: Session,
  policy: Decoder,
  fresh: Progress,
  checkpoint?: Checkpoint,
): Promise<void> {
  const { folder, config, reporter, signal } = session;
  const lastStep = warmStartSteps(config);
  // None of this is taken from [update], so that runs that differ there share their warm start.
  const optimiser = new AdamW(policy.learned, {
    learningRate: config.warmStart.learningRate,
    betas: [0.9, 0.95],
    weightDecay: 0.01,
    maxGradientNorm: 1,
  });
  let progress = checkpoint?.progress ?? fresh;
  let savedAt = -Infinity;
  const save = (): void => {
    const tensors = { model: tensorsOf(policy.learned), optimiser: tensorsOf(optimiser.moments) };
    saveCheckpoint(warmStartFolder(folder), progress, tensors, config.checkpoint.keep);
    savedAt = performance.now();
  };
  const taught = { environment: 0, data: 0, sibling: 0, retries: 0 };
  try {
    if (checkpoint) {
      restoreParameters(policy.learned, checkpoint, 'model');
      restoreParameters(optimiser.moments, checkpoint, 'optimiser');
      optimiser.steps = progress.optimiserSteps;
    }
    for (let step = progress.step + 1; step <= lastStep; step++) {
      signal?.throwIfAborted();
      const fits = ({ tokens }: Example): boolean => tokens.length <= (policy.config.maxPositions ?? Infinity);
      const examples = (await examplesFor(session, step)).filter(fits);
      if (examples.length > 0) {
        const loss = await crossEntropy(policy, examples, config);
        optimiser.step(learningRateAt(step, config.warmStart));
        reporter.warmStart(step, loss);
      } else if (optimiser.steps === 0 && step >= Math.min(PATIENCE_STEPS, lastStep)) throw noAnswers(config, step);
      for (const { source, isRetry } of examples) {
        taught[source]++;
        taught.retries += Number(isRetry);
      }
      progress = { ...progress, step, optimiserSteps: optimiser.steps };
      if (step % config.checkpoint.every === 0 && optimiser.steps > 0 && performance.now() - savedAt > SAVE_INTERVAL_MS)
        save();
    }
  } catch (error) {
    const isWhole = optimiser.steps === progress.optimiserSteps && systemCode(error) !== 'non_finite';
    try {
      if (isWhole && optimiser.steps > 0) save();
    } catch {
      // The first failure is the one to report.
    }
    throw error;
  } finally {
    optimiser.clearGradients();
    optimiser.dispose();
  }
  if (config.warmStart.retrySteps || readsText(config)) {
    reporter.note(
      `Right answers taught${checkpoint ? ' since resuming' : ''}: ${taught.environment} from the environment, ` +
        `${taught.data} from the data, ${taught.sibling} from siblings; ${taught.retries} followed a failure.`,
    );
  }
}
