import type { BriefRolloutsReply, BriefTrajectory, RolloutsReply, Trajectory } from '../../shared/schemas/rollouts.js';

function briefTrajectory({ attempts, error }: Trajectory): BriefTrajectory {
  return {
    attempts: attempts.map(({ correct, reason, tokens, logProbs, finishReason, feedback }) => ({
      correct,
      reason,
      tokens,
      logProbs,
      finishReason,
      feedback,
    })),
    error,
  };
}

export function briefReply({ policyVersion, groups }: RolloutsReply): BriefRolloutsReply {
  return {
    policyVersion,
    groups: groups.map(({ prompt, trajectories }) => ({ prompt, trajectories: trajectories.map(briefTrajectory) })),
  };
}
