import type { ErrorBody } from '../errors.js';
import type { TokenRules, Turn } from '../schemas/generate.js';
import type { Attempt, Ending, Trajectory } from '../schemas/rollouts.js';
import type { SampledAttempt } from './sampler.js';

export interface OpenedGroup extends Pick<Trajectory, 'error'> {
  prompt: Turn;
  tokenRules?: TokenRules;
  /** Each trajectory's problem, if hidden state was drawn for it. */
  hidden?: (Trajectory['problem'] | null)[];
}

/** Where an attempt belongs, each counted from 0. With it, a judge need keep nothing of the attempts before. */
export interface Position {
  group: number;
  trajectory: number;
  attempt: number;
}

export type Submission = Position &
  Pick<SampledAttempt, 'response' | 'tokens' | 'message'> & {
    /** Whether an earlier attempt of its trajectory was a call that was refused. */
    followsCall?: boolean;
  };

/** What a judge adds to an attempt, and what comes next. It gives `response` only for a token policy. */
export type Step = Omit<Attempt, keyof SampledAttempt> &
  Partial<Pick<Attempt, 'response'>> & { next: 'retry' | Exclude<Ending, 'no_room'> };

/** Knows the task: it poses one call's problems, and grades their attempts. Both calls are safe to repeat. */
export interface Judge {
  open(): Promise<OpenedGroup[]>;
  judge(submissions: Submission[]): Promise<(Step | ErrorBody)[]>;
}

/** What follows an attempt that was checked. */
export function nextAfter(
  check: { isAccepted: boolean; noCall?: boolean },
  attempt: number,
  maxAttempts: number,
): Step['next'] {
  if (check.noCall) return 'no_call';
  if (check.isAccepted) return 'accepted';
  return attempt + 1 < maxAttempts ? 'retry' : 'out_of_attempts';
}
