import { z } from 'zod';
import type { Problem } from '../environments/environment.js';
import { shapeSchema } from '../environments/picture.js';
import type { Scores, Verdicts } from '../estimators/group.js';
import { LIMITS } from '../limits.js';
import { errorSchema, problemSchema, seedSchema, uncheckedProblemSchema, verdictSchema } from './common.js';
import { assistantMessageSchema, finishReasonSchema, samplingSchema, type Turn, turnSchema } from './generate.js';
import { numbersSchema, tokensSchema } from './number-lists.js';
import { promptsSchema } from './wording.js';

export const rolloutsRequestSchema = z.strictObject({
  problems: z.array(uncheckedProblemSchema).min(1).max(LIMITS.batchItems),
  maxAttempts: z.int().min(1).max(LIMITS.maxAttempts).describe('K: the attempts that a trajectory may make.'),
  groupSize: z.int().min(1).max(LIMITS.groupSize).default(1).describe('N: trajectories on each problem.'),
  sampling: samplingSchema.prefault({}),
  seed: seedSchema.default(0),
  problemOffset: z
    .int()
    .min(0)
    .default(0)
    .describe('Index of the first problem in a batch sent in shards, so that sharding changes no sample.'),
  policyVersion: z.int().min(0).optional().describe('The learner refuses the call if it holds another version.'),
  prompts: promptsSchema.prefault({}),
  finalFeedback: z.boolean().default(false).describe('Give a failed last attempt its feedback too.'),
  pictures: z.boolean().default(false).describe('Give each attempt a picture, if its task draws one.'),
  brief: z.boolean().default(false).describe('Reply with only what an update needs: no responses or hidden state.'),
});
/** The client sets `brief`, since it decides the type of the reply. */
export type RolloutsRequest = Omit<z.input<typeof rolloutsRequestSchema>, 'problems' | 'brief'> & {
  problems: Problem[];
};
export type RolloutsPlan = z.output<typeof rolloutsRequestSchema>;

export const attemptSchema = z.object({
  response: z.union([z.string(), numbersSchema]),
  message: assistantMessageSchema.optional().describe('Present if it calls tools. `response` is then its other text.'),
  ...verdictSchema.shape,
  tokens: tokensSchema.describe('The sampled ids, with the stop token if there was one.'),
  logProbs: numbersSchema.optional().describe("The sampler's own, one for each token."),
  finishReason: finishReasonSchema,
  promptTokens: z.number().optional().describe('The tokens that the model read before it, if the sampler tells.'),
  feedback: turnSchema.optional().describe('What the policy was told before its next attempt.'),
  warning: z.string().optional().describe('Something in the task that looks like a mistake.'),
  picture: shapeSchema.optional().describe('SVG elements as data.'),
});

/** The one record that is sampled, graded, trained on and stored. */
export type Attempt = Omit<z.infer<typeof attemptSchema>, 'feedback'> & {
  feedback?: Turn;
  /** The ids that the model read before this attempt. Only the process that sampled it knows them. */
  context?: number[];
  /** The sampled tokens, as counted by a server that gives no ids. */
  tokenCount?: number;
  /** An evaluation keeps this in place of the log-probs. */
  confidence?: number;
  /** In service, the reply as it came. Only its adapter looks inside. */
  original?: object;
};

/** Why a trajectory ended. With the last three, its last attempt was not checked; a caller is told `tool_call` of accepted calls too. */
export const ENDINGS = [
  'accepted',
  'out_of_attempts',
  'no_room',
  'no_call',
  'tool_call',
  'refusal',
  'no_check',
] as const;
export type Ending = (typeof ENDINGS)[number];

const trajectorySchema = z.object({
  problem: problemSchema.optional().describe('Present if hidden state, such as a trap, was drawn for this trajectory.'),
  attempts: z.array(attemptSchema),
  error: errorSchema.optional().describe('Present if it could not be finished. It then has no reward: leave it out.'),
});
export type Trajectory = Omit<z.infer<typeof trajectorySchema>, 'attempts'> & {
  attempts: Attempt[];
  /** Only the process that played it knows. */
  ending?: Ending;
};

const rolloutGroupSchema = z.object({ prompt: turnSchema, trajectories: z.array(trajectorySchema) });
export type RolloutGroup = { prompt: Turn; trajectories: Trajectory[] };

export const rolloutsReplySchema = z.object({
  policyVersion: z.int().optional().describe('Absent if every problem was broken, so that the learner was not asked.'),
  groups: z.array(rolloutGroupSchema).describe('One for each problem, in order.'),
});
export type RolloutsReply = z.infer<typeof rolloutsReplySchema>;

/** The fields of an attempt that are for people, and that a brief reply leaves out. */
export const FOR_PEOPLE = {
  response: true,
  extracted: true,
  detail: true,
  move: true,
  picture: true,
  promptTokens: true,
} as const;

const briefTrajectorySchema = trajectorySchema.omit({ problem: true }).extend({
  attempts: z.array(attemptSchema.omit(FOR_PEOPLE)),
});
export type BriefTrajectory = Pick<Trajectory, 'error'> & { attempts: Omit<Attempt, keyof typeof FOR_PEOPLE>[] };

const briefGroupSchema = rolloutGroupSchema.extend({ trajectories: z.array(briefTrajectorySchema) });
export type BriefGroup = { prompt: Turn; trajectories: BriefTrajectory[] };

export const briefRolloutsReplySchema = rolloutsReplySchema.extend({ groups: z.array(briefGroupSchema) });
export type BriefRolloutsReply = z.infer<typeof briefRolloutsReplySchema>;

/** These as the API carries them, where a message is text alone. */
export type ApiRolloutGroup = { prompt: z.infer<typeof turnSchema>; trajectories: ApiTrajectory[] };
export type ApiTrajectory = Omit<z.infer<typeof trajectorySchema>, 'attempts'> & { attempts: ApiAttempt[] };
export type ApiAttempt = z.infer<typeof attemptSchema> & Pick<Attempt, 'context' | 'tokenCount'>;
export type ApiBriefGroup = z.infer<typeof briefGroupSchema>;
export type ApiBriefTrajectory = z.infer<typeof briefTrajectorySchema>;

/**
 * Whether each attempt was right, as `computeAdvantages` takes it.
 * @example
 * const verdicts = groups.map(({ trajectories }) => trajectories.map(verdictsOf));
 */
export function verdictsOf(trajectory: BriefTrajectory): Verdicts | null {
  return trajectory.error ? null : trajectory.attempts.map((attempt) => Number(attempt.correct));
}

export const scoreOf = ({ score, correct }: Pick<Attempt, 'score' | 'correct'>): number => score ?? Number(correct);

/** The policy's probability of the whole attempt, if its sampler gave log-probs. */
export const confidenceOf = ({ logProbs }: Pick<Attempt, 'logProbs'>): number | undefined =>
  logProbs?.length ? Math.exp(logProbs.reduce((total, logProb) => total + logProb, 0)) : undefined;

/** Whether an attempt passed, which a live check decides where there is one. */
export const isAccepted = ({ accepted, correct }: Pick<Attempt, 'accepted' | 'correct'>): boolean =>
  accepted ?? correct;

/**
 * The reward of each attempt, as `computeScoreAdvantages` takes it. It suits every task.
 * @example
 * const scores = groups.map(({ trajectories }) => trajectories.map(scoresOf));
 */
export function scoresOf(trajectory: BriefTrajectory): Scores | null {
  return trajectory.error ? null : trajectory.attempts.map(scoreOf);
}
