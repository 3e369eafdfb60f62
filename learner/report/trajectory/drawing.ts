import type { Problem } from '../../../shared/environments/environment.js';
import type { SampleTrajectory } from '../../run/samples.js';
import type { Content } from '../markup.js';

export type SampleAttempt = SampleTrajectory['attempts'][number];

/** How an environment's trajectories are shown. */
export interface Drawing {
  problem(problem: Problem): Content;
  attempt(problem: Problem, attempt: SampleAttempt): Content;
}

/** The verifier stops at the failing move, so it has no opinion on those after. Moves count from 1. */
export function moveClass(move: number, { move: failing = Infinity }: SampleAttempt): string {
  if (move < failing) return '';
  return move === failing ? 'failing' : 'ungraded';
}
