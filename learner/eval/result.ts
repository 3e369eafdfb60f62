import type { Problem } from '../../shared/environments/environment.js';
import type { Message, Tool } from '../../shared/message.js';
import type { Attempt, Trajectory } from '../../shared/schemas/rollouts.js';
import { SERVER_FAILED } from '../samplers/endpoint.js';

type Failure = Required<Trajectory>['error'];

/** A Ver@K trajectory, with the independent samples that it is compared to. */
export interface PairedTrajectory extends Trajectory {
  /** The problem has the hidden state that all of these attempts met. */
  problem: Problem;
  /** A failed first attempt is followed by K - 1 more first attempts, which saw no feedback. */
  independent: (Attempt | { error: Failure })[];
}

export interface ProblemResult {
  index: number;
  /** A model that reads no text has no opening messages. */
  messages: Message[];
  tools?: Tool[];
  trajectories: PairedTrajectory[];
  /** A problem from a file has its row, with all the fields, and that row's place in the file. */
  row?: Record<string, unknown>;
  place?: string;
}

export function errorsOf({ error, independent }: PairedTrajectory): Failure[] {
  return [...(error ? [error] : []), ...independent.flatMap((sample) => ('error' in sample ? [sample.error] : []))];
}

export function isFinal({ trajectories }: ProblemResult): boolean {
  return trajectories.flatMap(errorsOf).every(({ code }) => code !== SERVER_FAILED);
}
