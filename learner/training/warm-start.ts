import { range } from '../../shared/arrays.js';
import type { Problem } from '../../shared/environments/environment.js';
import { parseProblem } from '../../shared/environments/verify.js';
import { Rng } from '../../shared/random.js';
import { sum } from '../../shared/statistics.js';
import type { Config } from '../config/resolve.js';
import type { Decoder } from '../model/decoder.js';
import { type ScoredSequence, scoreSequences } from '../model/log-probs.js';
import { packByPrefix } from '../model/prefix-tree.js';
import { AdamW } from './adamw.js';
import type { ProblemFeed } from './problem-feed.js';
import type { Reporter } from './reporter.js';

/** A prompt and one correct attempt. There is never a retry, so all that a policy learns of retrying comes from RL. */
export function demonstration(given: Problem, rng: Rng): ScoredSequence {
  const { environment, problem } = parseProblem(given);
  if (!environment.tokens) throw new Error(`${environment.name} has no demonstrations`);
  const prompt = environment.tokens.prompt(problem);
  const tokens = [...prompt, ...environment.tokens.demonstrate(problem, rng)];
  return { tokens, scored: range(tokens.length).slice(prompt.length) };
}

/** Supervised training by cross-entropy, with an optimiser of its own. */
export async function warmStart(policy: Decoder, config: Config, feed: ProblemFeed, reporter: Reporter): Promise<void> {
  const { steps, learningRate } = config.warmStart;
  // None of this is taken from [update], so that runs that differ there share their warm start.
  const optimiser = new AdamW(policy.learned, {
    learningRate,
    betas: [0.9, 0.95],
    weightDecay: 0.01,
    maxGradientNorm: 1,
  });
  try {
    for (let step = 1; step <= steps; step++) {
      const rng = new Rng(config.seed, 'demonstrations', step);
      const batch = (await feed.warmStart(step)).map((problem) => demonstration(problem, rng));
      const tokenCount = sum(batch.map(({ scored }) => scored.length));
      const logProbs = packByPrefix(batch, ({ tokens }) => tokens, 4096).flatMap(
        (part) => scoreSequences(policy, part, { temperature: 1, slope: () => -1 / tokenCount }).logProbs,
      );
      optimiser.step();
      reporter.warmStart(step, -sum(logProbs.map(sum)) / tokenCount);
    }
  } finally {
    optimiser.dispose();
  }
}
