// verk's loss is a sum over tokens. A server that takes means of its own is sent advantages that undo them.
import { sum } from '../../../shared/statistics.js';
import type { PassRow } from './messages.js';

export interface LossScale {
  /** Whether the server divides each row's loss by the row's length. */
  byRowLength: boolean;
  /** What it divides the gradient by, counted over one call or over all calls before an optimiser step. */
  mean?: { of: 'rows' | 'tokens'; over: 'call' | 'step' };
}

const lengthOf = ({ tokens }: PassRow): number => tokens.length - 1;

/** `calls` are all those of one optimiser step. */
export function compensated(calls: PassRow[][], { byRowLength, mean }: LossScale): PassRow[][] {
  const count = (rows: PassRow[]): number => (mean?.of === 'tokens' ? sum(rows.map(lengthOf)) : rows.length);
  const inStep = count(calls.flat());
  return calls.map((rows) => {
    const divisor = mean ? { call: count(rows), step: inStep }[mean.over] : 1;
    return rows.map((row) => {
      const factor = divisor * (byRowLength ? lengthOf(row) : 1);
      return {
        ...row,
        loss: row.loss && { ...row.loss, advantages: row.loss.advantages.map((each) => each * factor) },
      };
    });
  });
}
