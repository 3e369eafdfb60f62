import type { Group, GroupAdvantages } from '../../shared/estimators/group.js';
import type { Turn } from '../../shared/schemas/generate.js';
import { type BriefGroup, type BriefTrajectory, verdictsOf } from '../../shared/schemas/rollouts.js';
import type { ScoredSequence } from '../model/log-probs.js';
import type { Codec } from '../policy/codec.js';

/** One trajectory as one sequence. Only sampled tokens are scored, the stop token among them. */
export interface TrajectoryTokens extends ScoredSequence {
  /** Where each attempt begins in `tokens`, and where another would if the last one got feedback. */
  starts: number[];
  solved: boolean;
  /** For each scored token; absent if the sampler gave none. */
  samplerLogProbs?: number[];
}

export interface TrainingRow extends ScoredSequence, Pick<TrajectoryTokens, 'samplerLogProbs'> {
  /** For each scored token, that of its attempt. */
  advantages: number[];
}

function toTokens(codec: Codec, prompt: Turn, opening: number[], { attempts }: BriefTrajectory): TrajectoryTokens {
  const solved = attempts[attempts.length - 1].correct;
  const row = { tokens: [...opening], scored: [] as number[], starts: [opening.length], solved };
  for (const { tokens, feedback } of attempts) {
    for (const token of tokens) row.scored.push(row.tokens.push(token) - 1);
    if (feedback) row.starts.push(row.tokens.push(...codec.encodeFeedback(prompt, { tokens, feedback })));
  }
  const logProbs = attempts.flatMap((attempt) => attempt.logProbs ?? []);
  return logProbs.length === row.scored.length ? { ...row, samplerLogProbs: logProbs } : row;
}

export const verdictsIn = (groups: BriefGroup[]): Group[] => groups.map((group) => group.trajectories.map(verdictsOf));

/** Null for a trajectory without verdicts. */
export function groupTokens(codec: Codec, { prompt, trajectories }: BriefGroup): (TrajectoryTokens | null)[] {
  let opening: number[] | undefined;
  return trajectories.map((trajectory) =>
    trajectory.error ? null : toTokens(codec, prompt, (opening ??= codec.encodePrompt(prompt)), trajectory),
  );
}

function toRow({ tokens, scored, starts, samplerLogProbs }: TrajectoryTokens, advantages: number[]): TrainingRow {
  if (starts.length !== advantages.length) throw new Error('a trajectory needs one advantage for each attempt');
  const ofTokens = scored.map((at) => advantages[starts.findLastIndex((start) => start <= at)]);
  return { tokens, scored, advantages: ofTokens, samplerLogProbs };
}

/** The rows of one group. A trajectory without verdicts gets none. */
export function trainingRows(group: (TrajectoryTokens | null)[], advantages: GroupAdvantages): TrainingRow[] {
  if (group.length !== advantages.length) throw new Error('a group needs advantages for each trajectory');
  return group.flatMap((trajectory, n) => (trajectory ? toRow(trajectory, advantages[n] ?? []) : []));
}
