// A task's `generate` knows nothing of splits, nor how many problems it has. Both are found from what it returns.
import { z } from 'zod';
import { range } from '../arrays.js';
import type { Problem } from '../environments/environment.js';
import { noGenerator } from '../environments/generate.js';
import { asProblem } from '../environments/task.js';
import { exactInteger } from '../json-numbers.js';
import { VerkError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { deriveSeed, Rng } from '../random.js';
import type { ProblemMaker, ProblemsOrder } from './loaded-task.js';
import { checkReturned, taskFault, type TaskRunner } from './runner.js';

const TEST_SHARE = 0.2;
/** Draws at a time. The most keeps a request's memory in bounds. */
const FEWEST_DRAWS = 16;
const MOST_DRAWS = LIMITS.batchItems;
/** Draws that look for a problem of each split. */
const SURVEY_DRAWS = 256;

const fieldSchema: z.ZodType = z.lazy(() =>
  z.union([
    z.string(),
    z.number(),
    z.boolean().nullish(),
    z.bigint().transform(exactInteger),
    z.array(fieldSchema),
    z.record(z.string(), fieldSchema),
  ]),
);
const generatedSchema = z.record(z.string(), fieldSchema).describe('a JSON object');

interface Generated {
  problem: Problem;
  characters: number;
  /** In [0, 1), from the content alone. */
  mark: number;
}

const sortedKeys = (_key: string, value: unknown): unknown =>
  typeof value === 'object' && value !== null && !Array.isArray(value)
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value;

async function generate(env: string, task: TaskRunner, seeds: number[]): Promise<Generated[]> {
  const values = await Promise.all(seeds.map((seed) => task.call('generate', [seed])));
  const { generate: place } = await task.places();
  return values.map((value) => {
    const fields = checkReturned(generatedSchema, value, 'generate', place);
    const content = JSON.stringify(fields, sortedKeys);
    return { problem: asProblem(env, fields), characters: content.length, mark: deriveSeed(content) / 2 ** 53 };
  });
}

/** Problems whose mark is below this are for testing. It moves only if a task has so few that a split would be empty. */
async function testBoundary(env: string, task: TaskRunner): Promise<number> {
  const marks: number[] = [];
  while (marks.length < SURVEY_DRAWS) {
    const seeds = range(marks.length || FEWEST_DRAWS).map((index) => deriveSeed('survey', marks.length + index));
    marks.push(...(await generate(env, task, seeds)).map(({ mark }) => mark));
    if (Math.min(...marks) < TEST_SHARE && Math.max(...marks) >= TEST_SHARE) return TEST_SHARE;
  }
  const distinct = [...new Set(marks)].sort((a, b) => a - b);
  if (distinct.length > 1) return distinct[Math.ceil(distinct.length * TEST_SHARE)];
  const remedy = 'use the split "all", in a config by data.trainSplit and data.evalSplit';
  throw new VerkError('empty_split', `split: ${env} generates a single problem, which cannot be split; ${remedy}`);
}

export function refuseOptions(env: string, options: object): void {
  const [name] = Object.keys(options);
  if (name !== undefined) throw new VerkError('invalid_request', `${name.slice(0, 40)}: ${env} has no options`);
}

/** One problem. Throws unless equal seeds give equal problems, without which no call would be safe to repeat. */
async function sampleProblem(env: string, task: TaskRunner): Promise<Problem> {
  const seeds = range(4);
  const generated = await generate(env, task, [...seeds, ...seeds]);
  if (seeds.every((index) => generated[index].mark === generated[index + seeds.length].mark))
    return generated[0].problem;
  const { generate: place } = await task.places();
  throw taskFault('generate', `${place}: generate gave two problems for one seed; take all randomness from its rng`);
}

/** `count` problems of a split. None repeats until no new one turns up, and `population` then says how many did. */
async function taskProblems(
  env: string,
  task: TaskRunner,
  { split, seed, count }: ProblemsOrder,
): Promise<{ problems: Problem[]; population: number }> {
  const boundary = split === 'all' ? 0 : await testBoundary(env, task);
  const share = { all: 1, train: 1 - TEST_SHARE, test: TEST_SHARE }[split];
  const found = new Map<number, Problem>();
  let draws = 0;
  let drawsAtLastFind = 0;
  let characters = 0;
  // By then a problem as likely as those found would have come up about ten times.
  const isExhausted = (): boolean => draws - drawsAtLastFind > Math.max(SURVEY_DRAWS, (10 * found.size) / share);
  const goesOn = (): boolean => found.size < count && !isExhausted();

  while (goesOn()) {
    const size = Math.min(MOST_DRAWS, Math.max(FEWEST_DRAWS, Math.ceil((count - found.size) / share), draws >> 1));
    const seeds = range(size).map((index) => deriveSeed(seed, split, draws + index));
    for (const generated of await generate(env, task, seeds)) {
      if (!goesOn()) break;
      draws++;
      if (generated.mark < boundary !== (split === 'test') || found.has(generated.mark)) continue;
      found.set(generated.mark, generated.problem);
      drawsAtLastFind = draws;
      characters += generated.characters;
    }
    if (found.size > 0 && (characters / found.size) * count > LIMITS.problemCharacters) {
      const most = Math.floor((LIMITS.problemCharacters * found.size) / characters);
      throw new VerkError('invalid_request', `count: at most ${most} problems of this size a call`);
    }
  }
  if (found.size === 0) throw new VerkError('empty_split', `split: ${draws} draws of ${env} gave no ${split} problem`);

  const distinct = [...found.values()];
  const rng = new Rng(seed, split, 'repeats');
  const problems = range(Math.ceil(count / found.size)).flatMap((pass) => (pass ? rng.shuffled(distinct) : distinct));
  return { problems: problems.slice(0, count), population: found.size < count ? found.size : Infinity };
}

export const NO_OPTIONS = z.strictObject({});

export function taskMaker(env: string, task: TaskRunner): ProblemMaker {
  const abilities: ProblemMaker['abilities'] = async () => {
    const places = await task.places();
    const generates = 'generate' in places;
    if ('prompt' in places) return { generates, demonstrates: 'demonstrate' in places };
    return { generates, demonstrates: true, needsAnswer: !('verify' in places) };
  };
  return {
    optionsSchema: NO_OPTIONS,
    abilities,
    sample: async () => ((await abilities()).generates ? sampleProblem(env, task) : undefined),
    async problems(order, options) {
      if (!(await abilities()).generates) throw noGenerator(env);
      refuseOptions(env, options);
      return taskProblems(env, task, order);
    },
  };
}
