import { VerkError } from '../errors.js';
import type { Environment } from './environment.js';
import { guess } from './guess/index.js';
import { markov } from './markov/index.js';
import { mastermind } from './mastermind/index.js';
import { math } from './math/index.js';
import { maze } from './maze/index.js';

export const environments: readonly Environment[] = [markov, math, maze, guess, mastermind];

export function environmentNamed(name: unknown): Environment {
  const environment = environments.find((candidate) => candidate.name === name);
  if (environment) return environment;
  const given = typeof name === 'string' ? `"${name.slice(0, 40)}" is unknown` : 'missing or not a string';
  throw new VerkError('unknown_env', `env: ${given}; use ${environments.map((known) => known.name).join(', ')}`);
}
