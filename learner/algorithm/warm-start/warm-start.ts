import { rmSync } from 'node:fs';
import { VerkError } from '../../../shared/errors.js';
import { sum } from '../../../shared/statistics.js';
import { packByPrefix } from '../../base/prefix-tree.js';
import { type Config, isPretrained, readsText, warmStartSteps } from '../../runs/config/config.js';
import { SCRATCH_UPDATE } from '../../runs/config/defaults.js';
import { type Progress, warmStartFolder } from '../../runs/store/checkpoints.js';
import type { Milestone } from '../loop.js';
import type { Session } from '../session.js';
import { type Example, examplesFor } from './examples.js';

/** None of this is taken from [update], so that runs that differ there share their warm start. */
const OPTIMISER = { betas: [0.9, 0.95], weightDecay: 0.01, maxGradientNorm: 1 } as const;
/** A small model's step takes less time than its checkpoint. */
const SAVE_INTERVAL_MS = 5000;
/** A warm start that has found no right answer in this many steps is not going to. */
const PATIENCE_STEPS = 10;

export const dropWarmStartFolder = (run: string): void =>
  rmSync(warmStartFolder(run), { recursive: true, force: true });

/** Constant at first, and then down to 0 in a line: over the retries, or else over the last quarter of the epochs. */
function learningRateAt(step: number, { steps, epochs, retrySteps = 0, learningRate }: Config['warmStart']): number {
  const falling = retrySteps || (epochs ? Math.floor(steps / 4) : 0);
  const level = steps + retrySteps - falling;
  return step <= level ? learningRate : learningRate * (1 - (step - level - 1) / falling);
}

/** Adds the gradient of the cross-entropy, and gives its mean over the answers' tokens. */
async function crossEntropy({ trainer, config }: Session, examples: Example[]): Promise<number> {
  const { microBatchTokens, recompute } = isPretrained(config) ? config.update : SCRATCH_UPDATE;
  const tokenCount = sum(examples.map(({ scored }) => scored.length));
  let total = 0;
  for (const part of packByPrefix(examples, ({ tokens }) => tokens, microBatchTokens)) {
    const { logProbs } = await trainer.forwardBackward(part, { temperature: 1, recompute }, () => -1 / tokenCount);
    total -= sum(logProbs.map(sum));
  }
  return total / tokenCount;
}

function noAnswers({ warmStart, sampling }: Config, step: number): VerkError {
  const remedy =
    step <= warmStart.steps
      ? `set warmStart.${warmStart.epochs ? 'epochs' : 'steps'} to 0 and use warmStart.retrySteps, which can learn from the policy's own successes`
      : 'no sampled attempt has succeeded either, so raise warmStart.groupSize or begin with easier problems';
  return new VerkError(
    'no_answers',
    `warmStart: ${step} steps found no right answer to teach. Neither the task nor a "solution" column gave one ` +
      `that the verifier accepts within sampling.maxTokens (${sampling.maxTokens}); ${remedy}`,
  );
}

/** The stage of supervised training on right answers, from `start`. */
export async function* warmStart(session: Session, start: Progress): AsyncGenerator<Milestone> {
  const { config, trainer, reporter, signal } = session;
  const lastStep = warmStartSteps(config);
  const taught = { environment: 0, data: 0, sibling: 0, retries: 0 };
  let savedAt = -Infinity;
  for (let step = start.step + 1; step <= lastStep; step++) {
    signal?.throwIfAborted();
    const examples = await examplesFor(session, step);
    if (examples.length > 0) {
      const loss = await crossEntropy(session, examples);
      await trainer.optimStep({ ...OPTIMISER, learningRate: learningRateAt(step, config.warmStart) });
      reporter.warmStart(step, loss);
    }
    for (const { source, isRetry } of examples) {
      taught[source]++;
      taught.retries += Number(isRetry);
    }
    const { optimiserSteps } = trainer;
    if (optimiserSteps === 0 && step >= Math.min(PATIENCE_STEPS, lastStep)) throw noAnswers(config, step);
    if (optimiserSteps === 0) continue;
    const wantsCheckpoint = step % config.checkpoint.every === 0 && performance.now() - savedAt > SAVE_INTERVAL_MS;
    yield { progress: { ...start, step, optimiserSteps }, wantsCheckpoint };
    if (wantsCheckpoint) savedAt = performance.now();
  }
  if (config.warmStart.retrySteps || readsText(config)) {
    reporter.note(
      `Right answers taught${start.step > 0 ? ' since resuming' : ''}: ${taught.environment} from the task, ` +
        `${taught.data} from the data, ${taught.sibling} from siblings; ${taught.retries} followed a failure.`,
    );
  }
}
