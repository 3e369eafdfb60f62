// The one loop: sample an attempt, have it judged, and go on if the judge says so. It alone holds ids and old attempts.
// It runs in the learner for `/v1/relay`, in the Worker for `/v1/rollouts` and a chat, and in a user's process for `runLoop`.
import { range } from '../arrays.js';
import type { ErrorBody } from '../errors.js';
import { deriveSeed } from '../random.js';
import type { RolloutGroup, RolloutsPlan, Trajectory } from '../schemas/rollouts.js';
import type { Judge, OpenedGroup, Position, Step, Submission } from './judge.js';
import {
  type AttemptRequest,
  CONTEXT_TOO_LONG,
  type FailedAttempt,
  type SampleAttempts,
  type Sampled,
  type SampledAttempt,
} from './sampler.js';

type Seeding = Partial<Pick<RolloutsPlan, 'seed' | 'problemOffset'>>;

type Plan = Seeding & Pick<RolloutsPlan, 'maxAttempts' | 'groupSize'> & { brief?: boolean };

export const trajectorySeed = ({ seed = 0, problemOffset = 0 }: Seeding, group: number, trajectory: number): number =>
  deriveSeed(seed, problemOffset + group, trajectory);

export const attemptSeed = (plan: Seeding, { group, trajectory, attempt }: Position): number =>
  deriveSeed(trajectorySeed(plan, group, trajectory), attempt);

class Episode {
  readonly trajectory: Trajectory;
  private readonly history: FailedAttempt[] = [];

  constructor(
    private readonly plan: Plan,
    private readonly opened: OpenedGroup,
    private readonly place: Omit<Position, 'attempt'>,
  ) {
    const { hidden, error } = opened;
    const problem = hidden?.[place.trajectory];
    this.trajectory = { attempts: [], ...(problem && { problem }), ...(error && { error }) };
  }

  get isOver(): boolean {
    return Boolean(this.trajectory.ending ?? this.trajectory.error);
  }

  get request(): AttemptRequest {
    const { prompt, tokenRules } = this.opened;
    return { prompt, tokenRules, history: this.history, seed: attemptSeed(this.plan, this.position) };
  }

  private get position(): Position {
    return { ...this.place, attempt: this.history.length };
  }

  /** Gives what is to be judged, unless the trajectory ends here. */
  submit(sampled: Sampled): Submission | undefined {
    const { trajectory } = this;
    if (!('error' in sampled)) {
      const { response, tokens, message } = sampled;
      const followsCall = this.history.some((failed) => failed.message?.toolCalls) || undefined;
      return { ...this.position, response, tokens, message, followsCall };
    }
    if (sampled.error.code !== CONTEXT_TOO_LONG || trajectory.attempts.length === 0) {
      trajectory.error = sampled.error;
      return undefined;
    }
    // Its own failures have filled the context. Leaving it out would spare exactly the long ones their penalty.
    const noRoom = { response: '', correct: false, reason: 'no_room', extracted: null };
    while (trajectory.attempts.length < this.plan.maxAttempts) {
      trajectory.attempts.push({ ...noRoom, tokens: [], finishReason: 'length', context: sampled.context });
    }
    trajectory.ending = 'no_room';
    return undefined;
  }

  record({ response: text, tokens, logProbs, finishReason, ...rest }: SampledAttempt, step: Step | ErrorBody): void {
    if ('error' in step) {
      this.trajectory.error = step.error;
      return;
    }
    const { next, response = (!this.plan.brief && text) || '', feedback, picture, ...verdict } = step;
    this.trajectory.attempts.push({ response, ...verdict, tokens, logProbs, finishReason, feedback, picture, ...rest });
    if (next === 'retry')
      this.history.push({ tokens, response: text, message: rest.message, feedback: feedback ?? {} });
    else this.trajectory.ending = next;
  }
}

/** `plan.sampling` goes to the sampler unread. */
export async function play<Settings>(
  plan: Plan & { sampling: Settings },
  judge: Judge,
  sampler: { inRounds: boolean; sample: SampleAttempts<Settings> },
  signal?: AbortSignal,
): Promise<RolloutGroup[]> {
  const groups = await judge.open();
  const episodes = groups.map((opened, group) =>
    range(plan.groupSize).map((trajectory) => new Episode(plan, opened, { group, trajectory })),
  );
  const playOut = async (together: Episode[]): Promise<void> => {
    for (;;) {
      const round = together.filter(({ isOver }) => !isOver);
      if (round.length === 0) return;
      const requests = round.map(({ request }) => request);
      const sampled = await sampler.sample(requests, plan.sampling, signal);
      const submissions = round.map((episode, index) => episode.submit(sampled[index]));
      const steps = await judge.judge(submissions.filter((submission) => submission !== undefined));
      let judged = 0;
      for (const [index, episode] of round.entries()) {
        if (submissions[index]) episode.record(sampled[index] as SampledAttempt, steps[judged++]);
      }
    }
  };
  await (sampler.inRounds
    ? playOut(episodes.flat())
    : Promise.all(episodes.flat().map((episode) => playOut([episode]))));
  return groups.map(({ prompt }, g) => ({ prompt, trajectories: episodes[g].map(({ trajectory }) => trajectory) }));
}
