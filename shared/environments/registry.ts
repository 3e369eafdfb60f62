import { VerkError } from '../errors.js';
import { chat } from './chat/index.js';
import { code } from './code/index.js';
import type { Environment } from './environment.js';
import { guess } from './guess/index.js';
import { json } from './json/index.js';
import { markov } from './markov/index.js';
import { mastermind } from './mastermind/index.js';
import { math } from './math/index.js';
import { maze } from './maze/index.js';

export const environments: readonly Environment[] = [markov, math, maze, guess, mastermind, code, json, chat];

export const isBuiltIn = (name: unknown): boolean => environments.some((known) => known.name === name);

export function findNamed<E extends { name: string }>(name: unknown, known: readonly E[]): E {
  const environment = known.find((candidate) => candidate.name === name);
  if (environment) return environment;
  const given = typeof name === 'string' ? `"${name.slice(0, 40)}" is unknown` : 'missing or not a string';
  throw new VerkError('unknown_env', `env: ${given}; use ${known.map((each) => each.name).join(', ')}`);
}

export const environmentNamed = (name: unknown): Environment => findNamed(name, environments);
