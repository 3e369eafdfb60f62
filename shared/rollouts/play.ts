// Takes trajectories to their first accepted or K-th attempt. For `/v1/rollouts` and a chat it runs in the Worker and
// calls the model; for `/v1/relay` it runs in the learner and calls the Worker. It alone holds ids and old attempts.
import { range } from '../arrays.js';
import { deriveSeed } from '../random.js';
import type { Completion, PastAttempt } from '../schemas/generate.js';
import type { RolloutGroup, RolloutsPlan, Trajectory } from '../schemas/rollouts.js';
import type { Judge, Judgement, OpenedGroup, Submission } from './relay.js';
import { type AttemptRequest, CONTEXT_TOO_LONG, type Sampled, type Sampler } from './sampler.js';

type Seeding = Partial<Pick<RolloutsPlan, 'seed' | 'problemOffset'>>;

type Plan = Seeding & Pick<RolloutsPlan, 'maxAttempts' | 'groupSize' | 'sampling'> & { brief?: boolean };

export const trajectorySeed = ({ seed = 0, problemOffset = 0 }: Seeding, group: number, trajectory: number): number =>
  deriveSeed(seed, problemOffset + group, trajectory);

export const attemptSeed = (plan: Seeding, { group, trajectory, attempt }: Omit<Submission, 'said'>): number =>
  deriveSeed(trajectorySeed(plan, group, trajectory), attempt);

class Episode {
  readonly trajectory: Trajectory;
  /** Only an attempt that is to be followed by another enters it. */
  private readonly history: PastAttempt[] = [];

  constructor(
    private readonly plan: Plan,
    private readonly opened: OpenedGroup,
    private readonly group: number,
    private readonly index: number,
  ) {
    const [problem, { error }] = [opened.hidden?.[index], opened];
    this.trajectory = { attempts: [], ...(problem && { problem }), ...(error && { error }) };
  }

  get isLive(): boolean {
    return !this.trajectory.error && this.history.length === this.trajectory.attempts.length;
  }

  get request(): AttemptRequest {
    const { plan, opened, group, history } = this;
    const seed = attemptSeed(plan, { group, trajectory: this.index, attempt: history.length });
    return { prompt: opened.prompt, tokenRules: opened.tokenRules, history, seed };
  }

  /** Gives what is to be judged, unless the trajectory ends here. */
  submit(sampled: Sampled): Submission | undefined {
    const { attempts } = this.trajectory;
    if (!('error' in sampled)) {
      const { text, tokens, logProbs = tokens } = sampled;
      if (logProbs.length === tokens.length)
        return { group: this.group, trajectory: this.index, attempt: attempts.length, said: text ?? tokens };
      const message = `the learner sent ${logProbs.length} log-probs for ${tokens.length} tokens`;
      this.trajectory.error = { code: 'bad_reply', message };
    } else if (sampled.error.code === CONTEXT_TOO_LONG && attempts.length > 0) {
      // Its own failures have filled the context. Leaving it out would spare exactly the long ones their penalty.
      const noRoom = { response: '', correct: false, reason: 'no_room', extracted: null };
      while (attempts.length < this.plan.maxAttempts)
        attempts.push({ ...noRoom, tokens: [], finishReason: 'length', context: sampled.context });
    } else this.trajectory.error = sampled.error;
    return undefined;
  }

  record(
    { text, tokens, logProbs, finishReason, context, tokenCount, promptTokens }: Completion & Sampled,
    judgement: Judgement,
  ): void {
    if ('error' in judgement) {
      this.trajectory.error = judgement.error;
      return;
    }
    const { attempts } = this.trajectory;
    const { response = (!this.plan.brief && text) || '', feedback, picture, ...verdict } = judgement;
    const sizes = { tokenCount, promptTokens };
    attempts.push({ response, ...verdict, tokens, logProbs, finishReason, feedback, picture, context, ...sizes });
    if (feedback && attempts.length < this.plan.maxAttempts) this.history.push({ tokens, text, feedback });
  }
}

export async function play(
  plan: Plan,
  judge: Judge,
  sampler: Pick<Sampler, 'inRounds' | 'sample'>,
  signal?: AbortSignal,
): Promise<RolloutGroup[]> {
  const groups = await judge.open();
  const episodes = groups.map((opened, group) =>
    range(plan.groupSize).map((index) => new Episode(plan, opened, group, index)),
  );
  const playOut = async (together: Episode[]): Promise<void> => {
    for (;;) {
      const round = together.filter(({ isLive }) => isLive);
      if (round.length === 0) return;
      const sampled = await sampler.sample(
        round.map(({ request }) => request),
        plan.sampling,
        signal,
      );
      const submissions = round.map((episode, index) => episode.submit(sampled[index]));
      const judgements = await judge.judge(submissions.filter((submission) => submission !== undefined));
      let next = 0;
      for (const [index, episode] of round.entries()) {
        if (submissions[index]) episode.record(sampled[index] as Completion, judgements[next++]);
      }
    }
  };
  await (sampler.inRounds
    ? playOut(episodes.flat())
    : Promise.all(episodes.flat().map((episode) => playOut([episode]))));
  return groups.map(({ prompt }, g) => ({ prompt, trajectories: episodes[g].map(({ trajectory }) => trajectory) }));
}
