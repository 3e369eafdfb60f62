import { MATH_LIMITS } from './limits.js';

/** Unwinds a parse or an evaluation. Not an Error: these are routine, and a stack trace costs more than a verdict. */
export class Signal {
  constructor(readonly why: string) {}
}

export const TOO_COMPLEX = new Signal('past a limit');

/** Runs `attempt`, giving undefined if it throws `signal`. */
export function unless<T>(signal: Signal, attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch (thrown) {
    if (thrown === signal) return undefined;
    throw thrown;
  }
}

export class Budget {
  private left: number = MATH_LIMITS.steps;

  spend(steps: number): void {
    this.left -= steps;
    if (this.left < 0) throw TOO_COMPLEX;
  }

  /** Charges for multiplying or dividing integers of these sizes. */
  spendOnProduct(bits: number, otherBits: number): void {
    this.spend(2 + (bits + otherBits) / 400 + (bits * otherBits) / 160_000);
  }
}
