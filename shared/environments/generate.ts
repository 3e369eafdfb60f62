import { VerkError } from '../errors.js';
import { deriveSeed, Rng } from '../random.js';
import { parseOrThrow } from '../validation.js';
import type { Problem, Split } from './environment.js';
import { environmentNamed } from './registry.js';

export interface ProblemSource {
  /** Endless. No problem repeats until all of the split have been given. */
  problems: Iterator<Problem, never>;
  /** Distinct problems in the split. */
  population: number;
  /** About how long one problem is. */
  characters: number;
}

export function openProblemSource(env: string, split: Split, seed: number, rawOptions: unknown = {}): ProblemSource {
  const { generator } = environmentNamed(env);
  if (!generator) throw new VerkError('no_generator', `env: ${env} problems come from your own file, not a generator`);
  const options = parseOrThrow(generator.optionsSchema, rawOptions);
  const population = generator.population(options, split);
  if (population === 0) throw new VerkError('empty_split', `split: these options leave no ${split} problem`);

  const rng = new Rng(seed, env, split);
  const draw = (): Problem => generator.draw(options, split, rng);
  return { problems: withoutRepeats(draw, population), population, characters: generator.characters?.(options) ?? 0 };
}

function* withoutRepeats(draw: () => Problem, population: number): Generator<Problem, never> {
  const seen = new Set<number>();
  for (;;) {
    const problem = draw();
    const fingerprint = deriveSeed(JSON.stringify(problem));
    if (seen.has(fingerprint)) continue;
    seen.add(fingerprint);
    if (seen.size === population) seen.clear();
    yield problem;
  }
}
