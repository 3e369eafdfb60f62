// A chat's answer: from the first model's loop, or else from the fallback's.
import type { LoopOutcome, PassedOver, Usage } from '../../shared/openai/completion.js';
import { samplingOf } from '../../shared/openai/wire.js';
import { CONTEXT_TOO_LONG, type SampleAttempts } from '../../shared/rollouts/sampler.js';
import { serveLoop } from '../../shared/rollouts/served-loop.js';
import type { Sampling } from '../../shared/schemas/generate.js';
import { confidenceOf } from '../../shared/schemas/rollouts.js';
import { addedCounts } from '../../shared/usage.js';
import { type Bindings, notConfigured } from '../bindings.js';
import { codeOf } from '../errors.js';
import type { ChatJob } from './job.js';
import { learnerSampler } from './learner-sampler.js';
import { Meter } from './meter.js';
import type { ChatSettings, Upstream } from './settings.js';
import { upstreamSampler } from './upstream-sampler.js';

type Sample = SampleAttempts<Partial<Sampling>>;
type Played = Awaited<ReturnType<typeof serveLoop>>;

export type Answer = Played & Pick<LoopOutcome, 'servedBy' | 'confidence' | 'passedOver'>;

/** The codes with which a trajectory ends if its model, and not its check, gave it no verdict. */
const MODELS_FAULTS = [CONTEXT_TOO_LONG, 'filtered', 'bad_reply'];

/** The one or two loops of a request. */
export class Answerer {
  readonly meters = { model: new Meter(), fallback: new Meter() };
  private readonly sample: Sample;
  /** What the first model has thrown, if anything. */
  private outage?: unknown;

  /** Throws if the request cannot be served. */
  constructor(
    private readonly job: ChatJob,
    private readonly settings: ChatSettings,
    env: Bindings,
  ) {
    try {
      this.sample = this.firstSampler(env);
    } catch (error) {
      // The fallback may well read the image, or take the setting, that verk's own sampler refuses.
      if (!settings.fallback || codeOf(error) !== 'unsupported_parameter') throw error;
      this.sample = () => Promise.reject(error);
    }
  }

  get attempts(): number {
    return this.meters.model.attempts + this.meters.fallback.attempts;
  }

  get usage(): Usage {
    const { model, fallback } = this.meters;
    return fallback.usage.total_tokens > 0 ? (addedCounts(model.usage, fallback.usage) as Usage) : model.usage;
  }

  async answer(signal: AbortSignal): Promise<Answer> {
    const { fallback, minConfidence } = this.settings;
    if (!fallback) return serveLoop(this.job, this.sample, signal);
    let first: Played;
    try {
      first = await serveLoop(this.job, this.watched, signal);
    } catch (error) {
      if (signal.aborted || (error !== this.outage && !MODELS_FAULTS.includes(codeOf(error)))) throw error;
      const passedOver = {
        why: 'failed',
        code: codeOf(error),
        attempts: [],
        usage: this.meters.model.usage,
      } as PassedOver;
      return { ...(await this.askFallback(fallback, signal)), servedBy: 'fallback', passedOver };
    }
    const confidence = first.accepted ? confidenceOf(first.last) : undefined;
    const isSure = first.accepted && (confidence ?? 0) >= minConfidence;
    if (isSure || this.job.instance.isUnchecked) return { ...first, servedBy: 'model', confidence };
    return { ...(await this.betterOf(first, fallback, signal)), confidence };
  }

  /** The first model's reply stands if the fallback fails, or if it alone has passed the check. */
  private async betterOf(first: Played, fallback: Upstream, signal: AbortSignal): Promise<Answer> {
    const kept = (other: Omit<PassedOver, 'usage'>): Answer => ({
      ...first,
      servedBy: 'model',
      passedOver: { ...other, usage: this.meters.fallback.usage },
    });
    let second: Played;
    try {
      second = await this.askFallback(fallback, signal);
    } catch (error) {
      if (signal.aborted) throw error;
      return kept({ why: 'failed', code: codeOf(error), attempts: [] });
    }
    if (first.accepted && !second.accepted) return kept({ why: 'not_accepted', attempts: second.attempts });
    const why = first.accepted ? 'unsure' : 'not_accepted';
    return {
      ...second,
      servedBy: 'fallback',
      passedOver: { why, attempts: first.attempts, usage: this.meters.model.usage },
    };
  }

  /** The run's sampling and template suit the first model alone: its cap on tokens would cut another's reasoning short. */
  private askFallback(fallback: Upstream, signal: AbortSignal): Promise<Played> {
    const { request } = this.job;
    const history = request.verk?.history ?? undefined;
    const job = { ...this.job, sampling: samplingOf(request, {}), hasRunsSampling: false, history };
    return serveLoop(job, upstreamSampler(job, {}, fallback, this.meters.fallback), signal);
  }

  private readonly watched: Sample = (...call) =>
    this.sample(...call).catch((error: unknown) => {
      this.outage = error;
      throw error;
    });

  private firstSampler(env: Bindings): Sample {
    const { job, settings } = this;
    const { upstream, learnerPlaysTasks } = settings;
    if (learnerPlaysTasks && (job.task || job.isRequest || !upstream))
      return learnerSampler(job, env, this.meters.model);
    const needsLogProbs = settings.minConfidence > 0 && !job.instance.isUnchecked;
    if (upstream) return upstreamSampler(job, { ...settings, needsLogProbs }, upstream, this.meters.model);
    throw notConfigured('no model is attached; set UPSTREAM_URL, or give `verk serve` --upstream URL or --model RUN');
  }
}
