import type { Group, GroupAdvantages } from '../../shared/estimators/group.js';
import { type BriefGroup, type BriefTrajectory, scoreOf, scoresOf } from '../../shared/schemas/rollouts.js';
import type { ScoredSequence } from '../model/scores.js';

/** Attempts that one pass can score. Only sampled tokens are scored, the stop token among them. */
export interface TrainingRow extends ScoredSequence {
  tokens: number[];
  scored: number[];
  /** For each scored token, the advantage of its attempt. */
  advantages: number[];
  /** For each scored token, the log-prob that the sampler gave it. Absent if the sampler gave none. */
  samplerLogProbs?: number[];
}

/** Before a fallback, a wrong answer that the check refuses costs a second call, and one that it passes reaches the user. */
export function withRefusalsPaid<G extends BriefGroup>(
  groups: G[],
  { refusedReward }: { refusedReward?: number },
): G[] {
  if (!refusedReward) return groups;
  const paid = (trajectory: BriefTrajectory): BriefTrajectory => {
    const last = trajectory.attempts.at(-1);
    if (trajectory.error || last?.accepted !== false) return trajectory;
    return {
      ...trajectory,
      attempts: trajectory.attempts.with(-1, { ...last, score: Math.max(scoreOf(last), refusedReward) }),
    };
  };
  return groups.map((group) => ({ ...group, trajectories: group.trajectories.map(paid) }));
}

export const scoresIn = (groups: BriefGroup[]): Group[] => groups.map((group) => group.trajectories.map(scoresOf));

/** One row, unless a retry saw less than all that came before it. Each attempt is trained in the context that it was sampled in. */
function trajectoryRows({ attempts }: BriefTrajectory, advantages: number[]): TrainingRow[] {
  if (attempts.length !== advantages.length) throw new Error('a trajectory needs one advantage for each attempt');
  const rows: TrainingRow[] = [];
  for (const [attempt, { context, tokens, logProbs }] of attempts.entries()) {
    if (tokens.length === 0) continue;
    if (!context) throw new Error('an attempt can be trained on only with its context');
    const goesOn = rows.at(-1)?.tokens.every((token, at) => token === context[at]);
    if (!goesOn) rows.push({ tokens: [], scored: [], advantages: [], samplerLogProbs: [] });
    const row = rows[rows.length - 1];
    row.tokens = context.concat(tokens);
    for (let at = context.length; at < row.tokens.length; at++) {
      row.scored.push(at);
      row.advantages.push(advantages[attempt]);
    }
    row.samplerLogProbs = logProbs && row.samplerLogProbs?.concat(logProbs);
  }
  return rows;
}

/** The rows of one group. A trajectory without verdicts gets none. */
export function trainingRows({ trajectories }: BriefGroup, advantages: GroupAdvantages): TrainingRow[] {
  if (trajectories.length !== advantages.length) throw new Error('a group needs advantages for each trajectory');
  return trajectories.flatMap((trajectory, n) =>
    trajectory.error ? [] : trajectoryRows(trajectory, advantages[n] ?? []),
  );
}
