import { contextOf, tokenCodec } from '../../learner/model/codecs/codec.js';
import { resolveConfig } from '../../learner/runs/config/settle.js';
import { TfjsTrainer } from '../../learner/trainers/tfjs/trainer.js';

/** A trainer of `policy`, whose reference is any decoder that a test needs. */
export function trainerOf(policy, reference?) {
  const run = { config: resolveConfig({ env: { name: 'markov' } }) };
  return Object.assign(new TfjsTrainer(policy, tokenCodec(policy.config.vocabularySize), run), { reference });
}

/** A group that is written by hand, with the context that a sampler would have given each attempt. */
export const withContexts = (codec, group, history?) => ({
  ...group,
  trajectories: group.trajectories.map(({ attempts, ...rest }) => ({
    ...rest,
    attempts: attempts.map((attempt, k) => ({
      ...attempt,
      context: contextOf(codec, group.prompt, attempts.slice(0, k), history),
    })),
  })),
});
