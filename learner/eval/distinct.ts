// What an evaluation's intervals may count as independent.
import type { Problem, Split } from '../../shared/environments/environment.js';
import { deriveSeed } from '../../shared/random.js';
import type { ProblemsReply } from '../../shared/schemas/problems.js';
import type { PairedTrajectory, ProblemResult } from './result.js';

export interface EvalProblems {
  problems: Problem[];
  /** The problems are all those of a game, and so no sample of some larger set. */
  isWholeGame: boolean;
}

/** The Worker warns when a generator has run out of distinct problems. */
export const isWholeGame = (split: Split, { warning }: ProblemsReply): boolean =>
  split === 'all' && warning !== undefined;

/** Fields in which two copies of one row may differ. */
const LABEL = /^(?:(?:\w+_)?(?:id|idx|index|uid|uuid)|\w+(?:Id|Index)|__index_level_\d+__)$/;

function contentOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(contentOf);
  if (typeof value !== 'object' || value === null) return value;
  const names = Object.keys(value).filter((name) => !LABEL.test(name));
  return names.sort().map((name) => [name, contentOf(Reflect.get(value, name))]);
}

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
