import { VerkError } from '../errors.js';
import { deriveSeed, Rng } from '../random.js';
import { parseOrThrow } from '../validation.js';
import type { Environment, Problem, Split } from './environment.js';
import { environmentNamed } from './registry.js';

export interface ProblemSource {
  /** Endless. No problem repeats until all of the split have been given. */
  problems: Iterator<Problem, never>;
  /** Distinct problems in the split. */
  population: number;
  /** About how long one problem is. */
  characters: number;
}

type Generating = Pick<Environment, 'name' | 'generator'>;

export const noGenerator = (env: string): VerkError =>
  new VerkError('no_generator', `env: ${env} problems come from your own file, not a generator`);

/**
 * Generates a built-in environment's problems in this process, as `/v1/problems` does.
 * @example
 * openProblemSource('guess', 'all', 0, { numbers: 15 }).problems.next().value; // { env: 'guess', ... }
 */
export function openProblemSource(env: string, split: Split, seed: number, rawOptions: unknown = {}): ProblemSource {
  return problemSourceOf(environmentNamed(env), split, seed, rawOptions);
}

/** Any one problem that these options give, if the environment has a generator. */
export function sampleOf(environment: Generating, rawOptions: unknown): Problem | undefined {
  return environment.generator && problemSourceOf(environment, 'all', 0, rawOptions).problems.next().value;
}

export function problemSourceOf(
  { name: env, generator }: Generating,
  split: Split,
  seed: number,
  rawOptions: unknown,
): ProblemSource {
  if (!generator) throw noGenerator(env);
  const options = parseOrThrow(generator.optionsSchema, rawOptions);
  const population = generator.population(options, split);
  if (population === 0)
    throw new VerkError(
      'empty_split',
      `split: these options leave no ${split} problem; use the split "all", by --split all or in a config by data.trainSplit and data.evalSplit`,
    );

  const rng = new Rng(seed, env, split);
  const generate = (): Problem => generator.draw(options, split, rng);
  return {
    problems: withoutRepeats(generate, population),
    population,
    characters: generator.characters?.(options) ?? 0,
  };
}

function* withoutRepeats(generate: () => Problem, population: number): Generator<Problem, never> {
  const seen = new Set<number>();
  for (let repeats = 0; ; repeats++) {
    if (repeats > 100_000 + 100 * seen.size) {
      throw new VerkError('task_failed', `generator: population is ${population}, but draw gives only ${seen.size}`);
    }
    const problem = generate();
    const fingerprint = deriveSeed(JSON.stringify(problem));
    if (seen.has(fingerprint)) continue;
    repeats = 0;
    seen.add(fingerprint);
    if (seen.size === population) seen.clear();
    yield problem;
  }
}
