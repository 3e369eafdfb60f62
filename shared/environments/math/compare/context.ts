import type { Answer } from '../answer.js';
import type { Rules } from '../numeric/equal.js';

export interface Context extends Rules {
  /** Set when a comparison fails for a reason more telling than "different". */
  fault?: 'wrong_unit' | 'wrong_count';
}

export type Match = (gold: Answer, response: Answer, context: Context) => boolean;
