export interface LossSettings {
  clip: number;
  klCoefficient: number;
}

export interface TokenInputs {
  logProb: number;
  /** Under the policy that sampled the token. */
  oldLogProb: number;
  referenceLogProb: number;
  advantage: number;
}

export interface TokenLoss {
  loss: number;
  /** d loss / d logProb */
  slope: number;
  kl: number;
  clipped: boolean;
}

/** One sampled token's loss: PPO's clipped surrogate plus the k3 estimate of the KL to the reference. */
export function tokenLoss(
  { logProb, oldLogProb, referenceLogProb, advantage }: TokenInputs,
  { clip, klCoefficient }: LossSettings,
): TokenLoss {
  const ratio = Math.exp(logProb - oldLogProb);
  const clipped = (advantage > 0 && ratio > 1 + clip) || (advantage < 0 && ratio < 1 - clip);
  const surrogate = advantage * (clipped ? 1 + Math.sign(advantage) * clip : ratio);
  const gap = referenceLogProb - logProb;
  const kl = Math.expm1(gap) - gap;
  return {
    loss: klCoefficient * kl - surrogate,
    slope: -klCoefficient * Math.expm1(gap) - (clipped ? 0 : surrogate),
    kl,
    clipped,
  };
}
