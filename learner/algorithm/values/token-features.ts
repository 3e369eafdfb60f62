// Features of a failure for a trainer that cannot give hidden states: the context's own tokens, hashed.
import { deriveSeed } from '../../../shared/random.js';
import type { ContextFeatures } from '../../trainers/trainer.js';

/** Under the probe's most, so that it also remembers contexts that come up again. */
const WIDTH = 224;
/** These last tokens count with their place and their neighbours: in a game they are all of it, and otherwise the feedback. */
const PLACED = 12;
/** These count as a bag, which holds the failed attempt. */
const BAGGED = 256;

function featuresOf(context: readonly number[]): Float32Array {
  const features = new Float32Array(WIDTH);
  const add = (name: string, weight: number): void => {
    const hash = deriveSeed(name);
    features[hash % WIDTH] += Math.floor(hash / WIDTH) % 2 === 0 ? weight : -weight;
  };
  const placed = context.slice(-PLACED).toReversed();
  for (const back of placed.keys()) {
    for (const span of [1, 2, 3]) add(`${back}: ${placed.slice(back, back + span)}`, 1);
  }
  const bag = new Set(context.slice(-BAGGED));
  for (const token of bag) add(String(token), Math.min(1, Math.sqrt((3 * PLACED) / bag.size)));
  return features;
}

export const tokenFeatures: ContextFeatures = { width: WIDTH, after: async (contexts) => contexts.map(featuresOf) };
