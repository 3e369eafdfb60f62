// Takes trajectories to their first success or K-th attempt. For `/v1/rollouts` it runs in the Worker and calls the
// learner; for `/v1/relay` it runs in the learner and calls the Worker. It alone holds ids and old attempts.
import { range } from '../arrays.js';
import type { ErrorBody } from '../errors.js';
import { deriveSeed } from '../random.js';
import type { Completion, GenerateReply, GenerateRequest, PastAttempt } from '../schemas/generate.js';
import type { RolloutsPlan, RolloutsReply, Trajectory } from '../schemas/rollouts.js';
import type { Judgement, OpenedGroup, Referee } from './judge.js';

export type Generate = (request: GenerateRequest) => Promise<GenerateReply>;

export const CONTEXT_TOO_LONG = 'context_too_long';

export const trajectorySeed = (plan: RolloutsPlan, group: number, trajectory: number): number =>
  deriveSeed(plan.seed, plan.problemOffset + group, trajectory);

class Episode {
  readonly trajectory: Trajectory;
  /** Only an attempt that is to be followed by another enters it. */
  readonly history: PastAttempt[] = [];

  constructor(
    private readonly plan: RolloutsPlan,
    { hidden, error }: OpenedGroup,
    readonly place: { group: number; trajectory: number },
  ) {
    const problem = hidden?.[place.trajectory];
    this.trajectory = { attempts: [], ...(problem && { problem }), ...(error && { error }) };
  }

  get live(): boolean {
    return !this.trajectory.error && this.history.length === this.trajectory.attempts.length;
  }

  get seed(): number {
    return deriveSeed(trajectorySeed(this.plan, this.place.group, this.place.trajectory), this.history.length);
  }

  /** Gives the completion if there is something to judge. */
  take(completion: Completion | ErrorBody): Completion | undefined {
    const { attempts } = this.trajectory;
    if (!('error' in completion)) {
      const { tokens, logProbs = tokens } = completion;
      if (logProbs.length === tokens.length) return completion;
      const message = `the learner sent ${logProbs.length} log-probs for ${tokens.length} tokens`;
      this.trajectory.error = { code: 'bad_reply', message };
    } else if (completion.error.code === CONTEXT_TOO_LONG && attempts.length > 0) {
      // Its own failures have filled the context. Leaving it out would spare exactly the long ones their penalty.
      while (attempts.length < this.plan.maxAttempts) {
        attempts.push({
          response: '',
          correct: false,
          reason: 'no_room',
          extracted: null,
          tokens: [],
          finishReason: 'length',
        });
      }
    } else this.trajectory.error = completion.error;
    return undefined;
  }

  record({ text, tokens, logProbs, finishReason }: Completion, judgement: Judgement): void {
    if ('error' in judgement) {
      this.trajectory.error = judgement.error;
      return;
    }
    const { response = (!this.plan.brief && text) || '', feedback, picture, ...verdict } = judgement;
    const made = this.trajectory.attempts.push({
      response,
      ...verdict,
      tokens,
      logProbs,
      finishReason,
      feedback,
      picture,
    });
    if (feedback && made < this.plan.maxAttempts) this.history.push({ tokens, text, feedback });
  }
}

/**
 * `inRounds` asks for all first attempts together, then for all second ones, so batches never depend on timing.
 * Otherwise each retry is asked for as soon as its own verdict is in.
 */
export async function play(
  plan: RolloutsPlan,
  referee: Referee,
  generate: Generate,
  inRounds: boolean,
): Promise<RolloutsReply> {
  const groups = await referee.open();
  const episodes = groups.map((opened, group) =>
    range(plan.groupSize).map((trajectory) => new Episode(plan, opened, { group, trajectory })),
  );
  // The first reply pins the version, so that no trajectory mixes two policies.
  let { policyVersion } = plan;
  const playOut = async (byGroup: Episode[][]): Promise<void> => {
    for (;;) {
      const round = byGroup.map((all) => all.filter(({ live }) => live)).filter(({ length }) => length > 0);
      if (round.length === 0) return;
      const reply = await generate({
        policyVersion,
        sampling: plan.sampling,
        groups: round.map((ofGroup) => {
          const { prompt, tokenRules } = groups[ofGroup[0].place.group];
          return { prompt, tokenRules, samples: ofGroup.map(({ seed, history }) => ({ seed, history })) };
        }),
      });
      policyVersion = reply.policyVersion;
      const completions = reply.completions.flat();
      const made = round.flat().flatMap((episode, index) => {
        const completion = episode.take(completions[index]);
        return completion ? { episode, completion } : [];
      });
      const judgements = await referee.judge(
        made.map(({ episode: { place, history }, completion }) => ({
          // Node 20 is slow to add fields to a spread.
          group: place.group,
          trajectory: place.trajectory,
          attempt: history.length,
          said: completion.text ?? completion.tokens,
        })),
      );
      made.forEach(({ episode, completion }, index) => episode.record(completion, judgements[index]));
    }
  };
  await (inRounds ? playOut(episodes) : Promise.all(episodes.flat().map((episode) => playOut([[episode]]))));
  return {
    policyVersion,
    groups: groups.map(({ prompt }, g) => ({ prompt, trajectories: episodes[g].map(({ trajectory }) => trajectory) })),
  };
}
