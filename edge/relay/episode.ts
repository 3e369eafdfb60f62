import type { Environment, Problem } from '../../shared/environments/environment.js';
import { feedbackTurn } from '../../shared/environments/turns.js';
import { gradingError } from '../../shared/environments/verify.js';
import { type ErrorBody, VerkError } from '../../shared/errors.js';
import { deriveSeed, Rng } from '../../shared/random.js';
import type { Completion, PastAttempt, PromptGroup } from '../../shared/schemas/generate.js';
import type { RolloutsPlan, Trajectory } from '../../shared/schemas/rollouts.js';

/** One trajectory while it runs: it takes completions, grades them, and knows when it is over. */
export class Episode {
  readonly trajectory: Trajectory = { attempts: [] };
  private readonly problem: Problem;
  private readonly history: PastAttempt[] = [];

  constructor(
    private readonly environment: Environment,
    problem: Problem,
    private readonly plan: RolloutsPlan,
    private readonly seed: number,
  ) {
    this.problem = environment.drawHidden?.(problem, new Rng(seed, 'hidden')) ?? problem;
    if (this.problem !== problem) this.trajectory.problem = this.problem;
  }

  get live(): boolean {
    // Only an attempt that is to be followed by another enters the history.
    return !this.trajectory.error && this.history.length === this.trajectory.attempts.length;
  }

  nextSample(): PromptGroup['samples'][number] {
    return { seed: deriveSeed(this.seed, this.history.length), history: this.history };
  }

  record(completion: Completion | ErrorBody): void {
    if ('error' in completion) {
      this.trajectory.error = completion.error;
      return;
    }
    try {
      this.grade(completion);
    } catch (error) {
      this.trajectory.error = gradingError(error).error;
    }
  }

  private grade({ text, tokens, logProbs, finishReason }: Completion): void {
    const { environment, problem, plan, history } = this;
    if (logProbs && logProbs.length !== tokens.length) {
      throw new VerkError('bad_reply', `the learner sent ${logProbs.length} log-probs for ${tokens.length} tokens`);
    }
    const response = text ?? environment.tokens?.toResponse(problem, tokens);
    if (response === undefined) throw new VerkError('bad_reply', 'the learner sent a completion without text');
    const verdict = environment.verify(problem, response);
    const isLast = history.length + 1 === plan.maxAttempts;
    const isTold = !verdict.correct && (!isLast || plan.finalFeedback);
    const feedback = isTold ? feedbackTurn(environment, problem, verdict, plan.prompts) : undefined;
    this.trajectory.attempts.push({ response, ...verdict, tokens, logProbs, finishReason, feedback });
    if (feedback && !isLast) history.push({ tokens, text, feedback });
  }
}
