import { range } from '../arrays.js';
import { gradingError } from '../environments/verify.js';
import { type ErrorBody, VerkError } from '../errors.js';
import { type AssistantMessage, nonAnswerIn, wordsOf } from '../message.js';
import { Rng } from '../random.js';
import type { Turn } from '../schemas/generate.js';
import type { RolloutsPlan } from '../schemas/rollouts.js';
import { checkInService, grade } from '../tasks/grade.js';
import type { ProblemInstance } from '../tasks/loaded-task.js';
import { feedbackTurn, openingTurn, responseOf, tokenRulesOf } from '../tasks/turns.js';
import { jsonLength } from './budget.js';
import { type Judge, nextAfter, type OpenedGroup, type Step, type Submission } from './judge.js';
import { trajectorySeed } from './play.js';

export type JudgePlan = Pick<RolloutsPlan, 'maxAttempts' | 'groupSize' | 'prompts'> &
  Partial<Omit<RolloutsPlan, 'sampling'>> & {
    /** Someone waits for the answer. No hidden state is drawn, and a live check needs no answer key. */
    inService?: boolean;
  };

/** Why a reply is returned with no check, if it is. */
async function uncheckedAs(posed: ProblemInstance, message?: AssistantMessage): Promise<Step['next'] | undefined> {
  const kind = nonAnswerIn(message);
  if (posed.isUnchecked) return kind ?? 'no_check';
  const canJudge = kind === 'tool_call' && (posed.offer !== undefined || (await posed.task.reads()) !== 'text');
  return canJudge ? undefined : kind;
}

/** The judge in the process that has the task. */
export class TaskJudge implements Judge {
  /** Is told the length of each problem, prompt, feedback and picture as it is made, and may throw. */
  spend: (characters: number) => void = () => {};
  /** [group][trajectory], each with its hidden state. */
  private readonly posed: ProblemInstance[][] = [];

  constructor(
    private readonly plan: JudgePlan,
    private readonly pose: () => Promise<(ProblemInstance | ErrorBody)[]>,
  ) {}

  async open(): Promise<OpenedGroup[]> {
    const { problems, groupSize, brief } = this.plan;
    return (await this.pose()).map((each, index) => {
      const group = 'error' in each ? { prompt: {}, ...each } : this.openGroup(each, index);
      // A served prompt may be megabytes of images, and has no budget.
      if (!problems) return group;
      const repeated = jsonLength(group.error ?? group.hidden?.[0]) * groupSize;
      this.spend(jsonLength(problems[index]) + jsonLength(group.prompt) + repeated);
      return brief ? { ...group, hidden: undefined } : group;
    });
  }

  async judge(submissions: Submission[]): Promise<(Step | ErrorBody)[]> {
    const stray = submissions.findIndex(
      ({ group, trajectory, attempt }) => !this.posed[group]?.[trajectory] || attempt >= this.plan.maxAttempts,
    );
    if (stray >= 0) throw new VerkError('invalid_request', `attempts[${stray}]: is no attempt of these rollouts`);
    const { spend } = this;
    return Promise.all(
      submissions.map(async (submission) => {
        const step = await this.step(submission).catch(gradingError);
        if ('next' in step) spend((wordsOf(step.feedback?.messages)?.length ?? 0) + jsonLength(step.picture));
        return step;
      }),
    );
  }

  private openGroup(posed: ProblemInstance, index: number): OpenedGroup {
    const { plan } = this;
    try {
      const own = range(plan.groupSize).map((n): ProblemInstance => {
        if (plan.inService) return posed;
        const hidden = posed.task.drawHidden?.(posed.problem, new Rng(trajectorySeed(plan, index, n), 'hidden'));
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

  private withGloss(turn: Turn, { task, problem }: ProblemInstance, kind: 'prompt' | 'feedback'): Turn {
    // A caller is told in words, even if the model reads tokens.
    const isWanted = this.plan.pictures || this.plan.inService;
    return isWanted ? { ...turn, gloss: task.tokens?.gloss?.(problem, kind) } : turn;
  }

  private async step(submission: Submission): Promise<Step> {
    const { plan } = this;
    const { group, trajectory, attempt, message, followsCall } = submission;
    const posed = this.posed[group][trajectory];
    const response = responseOf(posed, submission);
    const unchecked = await uncheckedAs(posed, message);
    if (unchecked) return { correct: false, reason: unchecked, extracted: null, next: unchecked };

    const check = plan.inService ? checkInService : grade;
    const toolCalls = message?.toolCalls;
    const facts = { attempt: attempt + 1, toolCalls, followsCall };
    const { verdict, rejection } = await check(posed, response, plan.prompts, facts);
    const next = nextAfter({ ...verdict, isAccepted: !rejection }, attempt, plan.maxAttempts);
    const feedback =
      rejection && (next === 'retry' || plan.finalFeedback)
        ? this.withGloss(feedbackTurn(posed, rejection, plan.prompts, toolCalls), posed, 'feedback')
        : undefined;
    if (plan.brief) return { ...verdict, extracted: null, detail: undefined, move: undefined, feedback, next };
    const picture = plan.pictures ? posed.task.draw?.(posed.problem, verdict) : undefined;
    return { ...(submission.response === undefined && { response }), ...verdict, feedback, picture, next };
  }
}
