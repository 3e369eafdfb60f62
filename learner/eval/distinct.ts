// What an evaluation's intervals may count as independent.
import type { Problem, Split } from '../../shared/environments/environment.js';
import { deriveSeed } from '../../shared/random.js';
import type { ProblemsReply } from '../../shared/schemas/problems.js';
import { contentOf } from '../data/content.js';
import type { PairedTrajectory, ProblemResult } from './result.js';

export interface EvalProblems {
  problems: Problem[];
  /** The problems are all those of a game, and so no sample of some larger set. */
  isWholeGame: boolean;
}

/** The Worker warns when a generator has run out of distinct problems. */
export const isWholeGame = (split: Split, { warning }: ProblemsReply): boolean =>
  split === 'all' && warning !== undefined;

/**
 * The trajectories on each distinct problem. Copies of a problem share its prompt, and all of its fields but the labels.
 * In a whole game only the play is random, so each trajectory stands alone.
 */
export function trajectoriesByProblem(
  results: readonly ProblemResult[],
  { problems, isWholeGame }: EvalProblems,
): PairedTrajectory[][] {
  if (isWholeGame) return results.flatMap(({ trajectories }) => trajectories.map((trajectory) => [trajectory]));
  const byProblem = new Map<number, PairedTrajectory[]>();
  for (const { index, messages, trajectories } of results) {
    const key = deriveSeed(JSON.stringify([messages, contentOf(problems[index])]));
    if (!byProblem.has(key)) byProblem.set(key, []);
    byProblem.get(key)?.push(...trajectories);
  }
  return [...byProblem.values()];
}
