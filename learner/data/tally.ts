import { NO_GOLD } from '../../shared/environments/chat/verdicts.js';
import { scoreOf } from '../../shared/schemas/rollouts.js';
import { describePlace } from './entry.js';
import type { GradedRow } from './grade.js';
import { WarningCount } from './warnings.js';

const NAMED_ERRORS = 10;

/** The summary of a graded file. Errors stay out of the share that is correct. */
export class Tally {
  readonly doubts = new WarningCount();
  errors = 0;
  private hasSamples = false;
  private graded = 0;
  private correct = 0;
  private readonly withoutGold = { all: 0, accepted: 0 };
  private scoreTotal = 0;
  private hasScores = false;
  private readonly reasons = new Map<string, number>();
  private readonly firstErrors: string[] = [];

  add(row: GradedRow): void {
    this.hasSamples ||= row.sample !== undefined;
    if ('error' in row) {
      if (++this.errors <= NAMED_ERRORS) this.firstErrors.push(`${describePlace(row)}: ${row.error.message}`);
      return;
    }
    if (row.warning) this.doubts.add([`a doubtful field: ${row.warning}`], describePlace(row));
    if (row.reason === NO_GOLD) {
      this.withoutGold.all++;
      this.withoutGold.accepted += Number(row.accepted);
      return;
    }
    this.graded++;
    this.hasScores ||= row.score !== undefined;
    this.scoreTotal += scoreOf(row);
    if (row.correct) this.correct++;
    this.reasons.set(row.reason, (this.reasons.get(row.reason) ?? 0) + 1);
  }

  summary(): string {
    const { graded, correct, errors, withoutGold } = this;
    const total = graded + errors + withoutGold.all;
    // Rounded down, so that 100.0% means all.
    const share = graded > 0 ? ` (${(Math.floor((1000 * correct) / graded) / 10).toFixed(1)}% of those graded)` : '';
    const reasons = [...this.reasons].sort((a, b) => b[1] - a[1]).map(([reason, count]) => `${reason} ${count}`);
    const rows = total === 1 ? '1 row' : `${total} ${this.hasSamples ? 'responses' : 'rows'}`;
    return [
      ...this.doubts.lines(total),
      ...this.firstErrors,
      ...(errors > NAMED_ERRORS ? [`... and ${errors - NAMED_ERRORS} more errors, each in the output`] : []),
      `${rows}: ${correct} correct${share}, ${graded - correct} wrong, ${errors} not graded`,
      ...(withoutGold.all > 0
        ? [`Without an answer, and so neither: ${withoutGold.all}, of which ${withoutGold.accepted} accepted`]
        : []),
      ...(this.hasScores ? [`Mean score: ${(this.scoreTotal / graded).toFixed(3)}`] : []),
      ...(graded > 0 ? [`Reasons: ${reasons.join(', ')}`] : []),
    ].join('\n');
  }
}
