/** A limit that is false or absent is off. */
export interface LossSettings {
  clip: number;
  klCoefficient: number;
  klClamp?: number | false;
  dualClip?: number | false;
  importanceCap?: number | false;
}

export interface TokenInputs {
  logProb: number;
  /** The learner's, under the weights that sampled the token. */
  oldLogProb: number;
  referenceLogProb: number;
  advantage: number;
  /** The learner's log-prob less the engine's, if an engine sampled the token. */
  engineGap?: number;
}

export interface TokenLoss {
  loss: number;
  /** d loss / d logProb */
  gradient: number;
  kl: number;
  clipped: boolean;
}

/** verl bounds the logarithm of a ratio by this before it takes the exponential. */
const MAX_LOG_RATIO = 20;

/** One sampled token's loss: PPO's clipped surrogate plus the k3 estimate of the KL to the reference. */
export function tokenLoss(
  { logProb, oldLogProb, referenceLogProb, advantage, engineGap = 0 }: TokenInputs,
  { clip, klCoefficient, klClamp, dualClip, importanceCap }: LossSettings,
): TokenLoss {
  const ratio = Math.exp(logProb - oldLogProb);
  const [lowest, highest] = advantage > 0 ? [0, 1 + clip] : [1 - clip, dualClip || Infinity];
  const clipped = advantage !== 0 && (ratio < lowest || ratio > highest);
  const weight = importanceCap ? Math.min(Math.exp(engineGap), importanceCap) : 1;
  const surrogate = weight * advantage * Math.min(Math.max(ratio, lowest), highest);

  const wholeGap = referenceLogProb - logProb;
  const gap = klClamp ? Math.min(Math.max(wholeGap, -MAX_LOG_RATIO), MAX_LOG_RATIO) : wholeGap;
  const wholeKl = Math.expm1(gap) - gap;
  const kl = Math.min(wholeKl, klClamp || Infinity);
  const klGradient = gap === wholeGap && kl === wholeKl ? -klCoefficient * Math.expm1(gap) : 0;
  return { loss: klCoefficient * kl - surrogate, gradient: klGradient - (clipped ? 0 : surrogate), kl, clipped };
}
