import { NO_GOLD } from '../../shared/environments/chat/verdicts.js';
import { type BriefTrajectory, scoreOf } from '../../shared/schemas/rollouts.js';
import { mean } from '../../shared/statistics.js';
import type { ScoresByProblem } from '../runs/store/metrics.js';

/** Whether its problem has an answer. If not, it is accepted or not, and stays out of every figure of being right. */
export const hasGold = ({ attempts }: BriefTrajectory): boolean => attempts[0]?.reason !== NO_GOLD;

/** The figures of the answers that would be served: each graded trajectory's last. */
export function scoreFigures(graded: BriefTrajectory[]): { meanScore: number | null; falseAcceptShare: number | null } {
  const lasts = graded.map(({ attempts }) => attempts[attempts.length - 1]);
  return {
    meanScore: mean(lasts.filter(({ reason, score }) => reason !== NO_GOLD || score !== undefined).map(scoreOf)),
    falseAcceptShare: mean(
      lasts
        .filter(({ reason }) => reason !== NO_GOLD)
        .map(({ accepted, correct }) => Number(accepted === true && !correct)),
    ),
  };
}

export function scoresByProblem(byProblem: BriefTrajectory[][]): ScoresByProblem {
  return byProblem.map((trajectories) => {
    const { meanScore } = scoreFigures(trajectories.filter(({ error }) => !error));
    return meanScore && Number(meanScore.toFixed(4));
  });
}
