import { range } from '../arrays.js';
import type { Description } from '../schemas/describe.js';
import { type ParseOptions, parseOrThrow } from '../validation.js';
import type { AsyncEnvironment, Problem } from './environment.js';
import { sampleOf } from './generate.js';
import { environmentNamed } from './registry.js';

/** `sample` is any problem that the run's options generate. */
export function describe(
  environment: Omit<AsyncEnvironment, 'verify' | 'liveCheck' | 'chat'> & {
    chat?: { template: string; demonstrate?: unknown };
  },
  sample: Problem | undefined,
  maxAttempts: number,
): Description {
  const { name, chat, tokens, draw } = environment;
  const ceilings = range(maxAttempts).map((k) => (sample && environment.independentCeiling?.(sample, k + 1)) ?? null);
  return {
    name,
    generates: environment.generator !== undefined,
    chat: chat !== undefined,
    demonstrates: chat?.demonstrate !== undefined,
    draws: draw !== undefined,
    tokens: sample && tokens && { vocabularySize: tokens.vocabularySize(sample), maxTokens: tokens.maxTokens(sample) },
    ceilings: ceilings.some((ceiling) => ceiling !== null) ? ceilings : undefined,
  };
}

/** `faults` says how a fault in the generator's options is reported. */
export function describeBuiltIn(name: string, options: object, maxAttempts: number, faults: ParseOptions): Description {
  const environment = environmentNamed(name);
  if (environment.generator) parseOrThrow(environment.generator.optionsSchema, options, faults);
  const description = describe(environment, sampleOf(environment, options), maxAttempts);
  return name === 'chat' ? { ...description, demonstrates: true, needsAnswer: true } : description;
}
