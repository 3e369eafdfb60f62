import type { GroupAdvantages } from '../../shared/estimators/group.js';
import type { Turn } from '../../shared/schemas/generate.js';
import type { BriefGroup, BriefTrajectory } from '../../shared/schemas/rollouts.js';
import type { ScoredSequence } from '../model/log-probs.js';
import type { Codec } from '../policy/codec.js';

/** One trajectory as one sequence. Only sampled tokens are scored, the stop token among them. */
export interface TrainingRow extends ScoredSequence {
  /** For each scored token, that of its attempt. */
  advantages: number[];
  /** For each scored token; absent if the sampler gave none. */
  samplerLogProbs?: number[];
}

function toRow(
  codec: Codec,
  prompt: Turn,
  opening: number[],
  { attempts }: BriefTrajectory,
  advantages: number[],
): TrainingRow {
  if (attempts.length !== advantages.length) throw new Error('a trajectory needs one advantage for each attempt');
  const row = { tokens: [...opening], scored: [] as number[], advantages: [] as number[] };
  for (const [k, { tokens, feedback }] of attempts.entries()) {
    for (const token of tokens) {
      row.scored.push(row.tokens.push(token) - 1);
      row.advantages.push(advantages[k]);
    }
    if (feedback) row.tokens.push(...codec.encodeFeedback(prompt, { tokens, feedback }));
  }
  const logProbs = attempts.flatMap((attempt) => attempt.logProbs ?? []);
  return logProbs.length === row.scored.length ? { ...row, samplerLogProbs: logProbs } : row;
}

/** What the policy had read before each attempt, and after the last one if that got feedback. */
export function attemptContexts(codec: Codec, prompt: Turn, attempts: BriefTrajectory['attempts']): number[][] {
  const contexts = [codec.encodePrompt(prompt)];
  for (const [k, { tokens, feedback }] of attempts.entries()) {
    if (feedback) contexts.push(contexts[k].concat(tokens, codec.encodeFeedback(prompt, { tokens, feedback })));
  }
  return contexts;
}

/** The rows of one group. A trajectory without verdicts gets none. */
export function trainingRows(
  codec: Codec,
  { prompt, trajectories }: BriefGroup,
  advantages: GroupAdvantages,
): TrainingRow[] {
  if (trajectories.length !== advantages.length) throw new Error('a group needs advantages for each trajectory');
  let opening: number[] | undefined;
  return advantages.flatMap((own, n) =>
    own ? [toRow(codec, prompt, (opening ??= codec.encodePrompt(prompt)), trajectories[n], own)] : [],
  );
}
