import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { TokenTurn } from '../../../shared/conversation.js';
import type { Problem, Verdict } from '../../../shared/environments/environment.js';
import type { Message, Tool } from '../../../shared/message.js';
import type { Attempt } from '../../../shared/schemas/rollouts.js';
import { writeAtomically } from '../../base/durable-files.js';

/** An evaluation trajectory, kept to be read by a person. */
export interface SampleTrajectory {
  /** In a run with `[[tasks]]`, the name of its task. */
  task?: string;
  /** With the hidden state that this trajectory met. */
  problem: Problem;
  /** The opening messages, if the policy is a language model. */
  messages?: Message[];
  /** Those that the opening offers. */
  tools?: Tool[];
  attempts: (Omit<Verdict, 'extracted'> &
    Pick<Attempt, 'response' | 'message' | 'picture' | 'noCall'> & {
      /** The feedback on tool calls, as a `tool` message for each. */
      feedbackMessages?: Message[];
    } &
    // Absent from the samples of older runs.
    Partial<Pick<Attempt, 'finishReason'> & { feedback: string; tokenFeedback: TokenTurn }>)[];
}

export function stepName(step: number): string {
  return `step-${String(step).padStart(6, '0')}`;
}

const pathIn = (folder: string, step: number): string => join(folder, 'samples', `${stepName(step)}.json`);

export function writeSamples(folder: string, step: number, samples: SampleTrajectory[]): void {
  mkdirSync(dirname(pathIn(folder, step)), { recursive: true });
  writeAtomically(pathIn(folder, step), `[\n${samples.map((sample) => JSON.stringify(sample)).join(',\n')}\n]\n`);
}

/** Index i is the same problem at every step. */
export function readSamples(folder: string, step: number): SampleTrajectory[] {
  const path = pathIn(folder, step);
  return existsSync(path) ? (JSON.parse(readFileSync(path, 'utf8')) as SampleTrajectory[]) : [];
}
