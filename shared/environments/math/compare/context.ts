import type { Answer } from '../answer.js';
import type { Expr } from '../expr.js';
import type { Rules } from '../numeric/equal.js';

export interface Context extends Rules {
  /** Set when a comparison fails for a reason more telling than "different". */
  fault?: 'wrong_unit' | 'wrong_count';
  /** Between the steps of a chain, 5 is not 5%. */
  byValueAlone?: boolean;
  /** Whether the question asks for the value of this formula. */
  isAskedFor?: (expr: Expr) => boolean;
}

export type Comparison = (gold: Answer, response: Answer, context: Context) => boolean;
