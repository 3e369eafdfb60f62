import { gradingError } from '../../shared/environments/verify.js';
import { type ErrorBody, VerkError } from '../../shared/errors.js';
import { deriveSeed, Rng } from '../../shared/random.js';
import type { Completion, PastAttempt, PromptGroup } from '../../shared/schemas/generate.js';
import type { RolloutsPlan, Trajectory } from '../../shared/schemas/rollouts.js';
import { feedbackTurn, type Posed } from '../turns.js';

/** One trajectory while it runs: it takes completions, grades them, and knows when it is over. */
export class Episode {
  readonly trajectory: Trajectory = { attempts: [] };
  /** With the hidden state of this trajectory. */
  private readonly posed: Posed;
  private readonly history: PastAttempt[] = [];

  constructor(
    posed: Posed,
    private readonly plan: RolloutsPlan,
    private readonly seed: number,
  ) {
    const problem = posed.environment.drawHidden?.(posed.problem, new Rng(seed, 'hidden')) ?? posed.problem;
    this.posed = { ...posed, problem };
    if (problem !== posed.problem) this.trajectory.problem = problem;
  }

  get live(): boolean {
    // Only an attempt that is to be followed by another enters the history.
    return !this.trajectory.error && this.history.length === this.trajectory.attempts.length;
  }

  nextSample(): PromptGroup['samples'][number] {
    return { seed: deriveSeed(this.seed, this.history.length), history: this.history };
  }

  async record(completion: Completion | ErrorBody): Promise<void> {
    if ('error' in completion) {
      this.trajectory.error = completion.error;
      return;
    }
    try {
      await this.grade(completion);
    } catch (error) {
      this.trajectory.error = gradingError(error).error;
    }
  }

  private async grade({ text, tokens, logProbs, finishReason }: Completion): Promise<void> {
    const { posed, plan, history } = this;
    const { environment, problem } = posed;
    if (logProbs && logProbs.length !== tokens.length) {
      throw new VerkError('bad_reply', `the learner sent ${logProbs.length} log-probs for ${tokens.length} tokens`);
    }
    const response = text ?? environment.tokens?.toResponse(problem, tokens);
    if (response === undefined) throw new VerkError('bad_reply', 'the learner sent a completion without text');
    const verdict = await environment.verify(problem, response);
    const isLast = history.length + 1 === plan.maxAttempts;
    const isTold = !verdict.correct && (!isLast || plan.finalFeedback);
    const feedback = isTold ? feedbackTurn(posed, verdict, plan.prompts) : undefined;
    const picture = plan.pictures ? environment.draw?.(problem, verdict) : undefined;
    this.trajectory.attempts.push({ response, ...verdict, tokens, logProbs, finishReason, feedback, picture });
    if (feedback && !isLast) history.push({ tokens, text, feedback });
  }
}
