import { range } from '../arrays.js';
import { gradingError } from '../environments/verify.js';
import { VerkError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { Rng } from '../random.js';
import type { Judge, Judgement, OpenedGroup, Submission } from './relay.js';
import { trajectorySeed } from './play.js';
import type { Turn } from '../schemas/generate.js';
import type { RolloutsPlan } from '../schemas/rollouts.js';
import type { Catalogue, ProblemInstance } from '../tasks/catalogue.js';
import { grade } from '../tasks/grade.js';
import { feedbackTurn, openingTurn, responseOf, tokenRulesOf } from '../tasks/turns.js';
import { budget, checkSize, jsonLength, ROLLOUT_CHARACTERS } from './budget.js';

/** Poses a call's problems and grades its attempts, for either transport. */
export class TaskJudge implements Judge {
  /** [group][trajectory], each with its hidden state. */
  private readonly posed: ProblemInstance[][] = [];

  /** `spend` is told the length of each problem, prompt, feedback and picture as it is made. */
  constructor(
    private readonly plan: RolloutsPlan,
    private readonly catalogue: Catalogue,
    public spend = budget(ROLLOUT_CHARACTERS, LIMITS.rolloutCharacters),
  ) {}

  async open(): Promise<OpenedGroup[]> {
    const { problems, groupSize, maxAttempts } = this.plan;
    checkSize('problems x groupSize x maxAttempts', problems.length * groupSize * maxAttempts, LIMITS.rolloutAttempts);
    const posed = await Promise.all(problems.map((problem) => this.catalogue.pose(problem).catch(gradingError)));
    return posed.map((each, index) => {
      const group = 'error' in each ? { prompt: {}, ...each } : this.openGroup(each, index);
      const repeated = jsonLength(group.error ?? group.hidden?.[0]) * groupSize;
      this.spend(jsonLength(problems[index]) + jsonLength(group.prompt) + repeated);
      return this.plan.brief ? { ...group, hidden: undefined } : group;
    });
  }

  async judge(submissions: Submission[]): Promise<Judgement[]> {
    const stray = submissions.findIndex(
      ({ group, trajectory, attempt }) => !this.posed[group]?.[trajectory] || attempt >= this.plan.maxAttempts,
    );
    if (stray >= 0) throw new VerkError('invalid_request', `attempts[${stray}]: is no attempt of these rollouts`);
    const { spend } = this;
    return Promise.all(
      submissions.map(async (submission) => {
        const judgement = await this.grade(submission).catch(gradingError);
        if ('correct' in judgement) {
          spend((judgement.feedback?.messages?.[0].content.length ?? 0) + jsonLength(judgement.picture));
        }
        return judgement;
      }),
    );
  }

  private openGroup(posed: ProblemInstance, index: number): OpenedGroup {
    const { plan } = this;
    try {
      const own = range(plan.groupSize).map((n): ProblemInstance => {
        const hidden = posed.environment.drawHidden?.(posed.problem, new Rng(trajectorySeed(plan, index, n), 'hidden'));
        return hidden && hidden !== posed.problem ? { ...posed, problem: hidden } : posed;
      });
      const hidden = own.map((each) => (each === posed ? null : each.problem));
      const opened = {
        prompt: this.withGloss(openingTurn(posed, plan.prompts), posed, 'prompt'),
        tokenRules: tokenRulesOf(posed),
      };
      this.posed[index] = own;
      return hidden.some(Boolean) ? { ...opened, hidden } : opened;
    } catch (error) {
      return { prompt: {}, ...gradingError(error) };
    }
  }

  private withGloss(turn: Turn, { environment, problem }: ProblemInstance, kind: 'prompt' | 'feedback'): Turn {
    return this.plan.pictures ? { ...turn, gloss: environment.tokens?.gloss?.(problem, kind) } : turn;
  }

  private async grade({ group, trajectory, attempt, said: output }: Submission): Promise<Judgement> {
    const { plan } = this;
    const posed = this.posed[group][trajectory];
    const { environment, problem } = posed;
    const response = responseOf(posed, output);
    const { verdict, rejection } = await grade(posed, response, plan.prompts, { isRetry: attempt > 0 });
    const feedback =
      rejection && (attempt + 1 < plan.maxAttempts || plan.finalFeedback)
        ? this.withGloss(feedbackTurn(posed, rejection, plan.prompts), posed, 'feedback')
        : undefined;
    if (plan.brief) return { ...verdict, extracted: null, detail: undefined, move: undefined, feedback };
    const picture = plan.pictures ? environment.draw?.(problem, verdict) : undefined;
    return { ...(typeof output !== 'string' && { response }), ...verdict, feedback, picture };
  }
}
