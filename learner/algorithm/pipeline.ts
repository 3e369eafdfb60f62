// When a step's batch is sampled, and how long each phase takes. With `overlap`, the next batch is sampled during the update.
import type { TrainRow } from '../runs/store/metrics.js';
import { type Batch, sampleBatch } from './batch.js';
import type { Session } from './session.js';
import { now } from './timed-sampler.js';
import type { UpdateSettings } from './update.js';

/** All that a step knows of sampling. */
export interface Rollouts extends Pick<UpdateSettings, 'beforeOptimStep'> {
  /** Gives the step's batch. A step calls it once. */
  sample(): Promise<Batch>;
}

export type StepFigures = Omit<TrainRow, 'kind' | 'step' | 'seconds' | 'phaseSeconds'>;

export class Pipeline {
  constructor(
    private readonly session: Session,
    /** With `overlap`, this is the coming step's batch, which a checkpoint has to keep. */
    public ready?: Batch,
  ) {}

  /** Runs one step and times it. However the step ends, no sampling is under way afterwards. */
  async run(step: number, work: (rollouts: Rollouts) => Promise<StepFigures>): Promise<TrainRow> {
    const { config, trainer } = this.session;
    const sampler = await trainer.sampler(step - 1);
    const started = now();
    const phaseSeconds = { problems: 0, sampling: 0, relay: 0, update: 0 };
    let rolledOut = started;
    let waited = 0;
    let next: Promise<Batch> | undefined;

    const sample = async (): Promise<Batch> => {
      const batch = this.ready ?? (await sampleBatch(this.session, step, sampler));
      Object.assign(phaseSeconds, batch.seconds);
      rolledOut = now();
      // The last step samples ahead too, so that a run which is given more steps goes on as if it had never stopped.
      if (config.overlap) next = sampleBatch(this.session, step + 1, sampler);
      // A failure is thrown where the batch is awaited, and must not count as unhandled before then.
      next?.catch(() => {});
      return batch;
    };
    // The last optimiser step always waits, so that sampling which fails leaves the weights fit for a checkpoint.
    const beforeOptimStep = async (place: 'last' | 'earlier'): Promise<void> => {
      const since = now();
      if (place === 'last' || !trainer.keepsSampler) await next;
      waited += now() - since;
    };

    try {
      const figures = await work({ sample, beforeOptimStep });
      phaseSeconds.update = now() - rolledOut - waited;
      const seconds = now() - started;
      this.ready = await next;
      return { kind: 'train', step, seconds, ...figures, phaseSeconds };
    } catch (error) {
      if (next) await sampler.release().then(() => Promise.allSettled([next]));
      throw error;
    }
  }
}
