import type { Group, GroupAdvantages } from '../../shared/estimators/group.js';
import type { PastAttempt } from '../../shared/schemas/generate.js';
import { type BriefGroup, type BriefTrajectory, verdictsOf } from '../../shared/schemas/rollouts.js';
import type { ScoredSequence } from '../model/decoder/log-probs.js';
import { type Codec, contextOf, type History } from '../model/codecs/codec.js';

/** Attempts that one pass can score. Only sampled tokens are scored, the stop token among them. */
interface Sequence {
  tokens: number[];
  scored: number[];
  /** For each scored token. */
  attempts: number[];
  /** The same; shorter if the sampler gave none. */
  samplerLogProbs: number[];
}

export interface TrajectoryTokens {
  /** One, unless a retry sees less than all that came before it. */
  sequences: Sequence[];
  /** The context of each retry, and that of another if the last attempt got feedback. */
  retries: number[][];
  solved: boolean;
}

export interface TrainingRow extends ScoredSequence {
  /** For each scored token, that of its attempt. */
  advantages: number[];
  samplerLogProbs?: number[];
}

type ContextAfter = (history: PastAttempt[]) => number[];

function toTokens(opening: number[], contextAfter: ContextAfter, { attempts }: BriefTrajectory): TrajectoryTokens {
  const [sequences, retries]: [Sequence[], number[][]] = [[], []];
  let history: PastAttempt[] = [];
  for (const [attempt, { tokens, logProbs = [], feedback }] of attempts.entries()) {
    const context = retries.at(-1) ?? opening;
    if (tokens.length > 0) {
      const goesOn = sequences.at(-1)?.tokens.every((token, at) => token === context[at]);
      if (!goesOn) sequences.push({ tokens: [], scored: [], attempts: [], samplerLogProbs: [] });
      const sequence = sequences[sequences.length - 1];
      sequence.tokens = context.concat(tokens);
      for (let at = context.length; at < sequence.tokens.length; at++)
        sequence.attempts[sequence.scored.push(at) - 1] = attempt;
      sequence.samplerLogProbs = sequence.samplerLogProbs.concat(logProbs);
    }
    if (feedback) retries.push(contextAfter((history = [...history, { tokens, feedback }])));
    // An attempt that had no room was never asked for, and the next is in the same state.
    else if (attempt + 1 < attempts.length) retries.push(context);
  }
  return { sequences, retries, solved: attempts[attempts.length - 1].correct };
}

export const verdictsIn = (groups: BriefGroup[]): Group[] => groups.map((group) => group.trajectories.map(verdictsOf));

/** Null for a trajectory without verdicts. */
export function groupTokens(
  codec: Codec,
  { prompt, trajectories }: BriefGroup,
  shown?: History,
): (TrajectoryTokens | null)[] {
  let opening: number[] | undefined;
  const contextAfter: ContextAfter = (history) => contextOf(codec, prompt, history, shown);
  return trajectories.map((trajectory) =>
    trajectory.error ? null : toTokens((opening ??= codec.encodePrompt(prompt)), contextAfter, trajectory),
  );
}

function toRows({ sequences, retries }: TrajectoryTokens, advantages: number[]): TrainingRow[] {
  if (retries.length + 1 !== advantages.length) throw new Error('a trajectory needs one advantage for each attempt');
  return sequences.map(({ tokens, scored, attempts, samplerLogProbs }) => ({
    tokens,
    scored,
    advantages: attempts.map((attempt) => advantages[attempt]),
    samplerLogProbs: samplerLogProbs.length === scored.length ? samplerLogProbs : undefined,
  }));
}

/** The rows of one group. A trajectory without verdicts gets none. */
export function trainingRows(group: (TrajectoryTokens | null)[], advantages: GroupAdvantages): TrainingRow[] {
  if (group.length !== advantages.length) throw new Error('a group needs advantages for each trajectory');
  return group.flatMap((trajectory, n) => (trajectory ? toRows(trajectory, advantages[n] ?? []) : []));
}
