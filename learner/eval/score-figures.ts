import { type BriefTrajectory, scoreOf } from '../../shared/schemas/rollouts.js';
import { mean } from '../../shared/statistics.js';

/** The figures of the answers that would be served: each graded trajectory's last. */
export function scoreFigures(graded: BriefTrajectory[]): { meanScore: number | null; falseAcceptShare: number | null } {
  const lasts = graded.map(({ attempts }) => attempts[attempts.length - 1]);
  return {
    meanScore: mean(lasts.map(scoreOf)),
    falseAcceptShare: mean(lasts.map(({ accepted, correct }) => Number(accepted === true && !correct))),
  };
}
