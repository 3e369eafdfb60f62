import { join } from 'node:path';
import type { Command } from 'commander';
import { isTaskFile, stemOf } from '../../shared/environments/task.js';
import { VerkError } from '../../shared/errors.js';
import { type SplitsRequest, writeSplits, type WrittenSplit } from '../data/write-splits.js';
import { generatorOptionsIn } from '../runs/config/load.js';
import { collect, wholeNumber } from './flags.js';
import { addGeneratorFlags, flagOf, type OptionsReader } from './generator-flags.js';

interface GenerateFlags {
  env?: string;
  train?: number;
  test?: number;
  seed: number;
  out?: string;
  allowRepeats?: boolean;
  force?: boolean;
  set?: string[];
  /** The environment's own options. */
  [option: string]: unknown;
}

function describeSplit({ split, path, count, population }: WrittenSplit): string {
  const wrote = `Wrote ${count} ${split} problems to ${path}`;
  if (count > population) return `${wrote}; only ${population} distinct ones exist, so they repeat.`;
  return count === population ? `${wrote}: all that exist with these options.` : `${wrote}.`;
}

async function builtInSplits(env: string, request: SplitsRequest, options: object): Promise<WrittenSplit[]> {
  const { openProblemSource } = await import('../../shared/environments/generate.js');
  const { environmentNamed } = await import('../../shared/environments/registry.js');
  const { fieldsOf } = await import('../../shared/rows/fields.js');
  const { generator } = environmentNamed(env);
  const own = generator ? fieldsOf(generator.optionsSchema).map(({ name }) => name) : undefined;
  const foreign = Object.keys(options).find((name) => own && !own.includes(name));
  if (own && foreign) {
    throw new VerkError(
      'invalid_option',
      `${flagOf(foreign)} is no option of ${env}; use ${own.map(flagOf).join(', ')}`,
    );
  }
  return writeSplits(request, async (split) => openProblemSource(env, split, request.seed, options));
}

async function taskSplits(env: string, request: SplitsRequest, options: object): Promise<WrittenSplit[]> {
  const { withTask } = await import('../tasks/own-task.js');
  const { workerSource } = await import('../tasks/worker-source.js');
  return withTask({ ...options, env }, undefined, ({ name }, client) =>
    writeSplits(request, (split, count) =>
      workerSource(client, { ...options, env: name, split, seed: request.seed, count }),
    ),
  );
}

async function generate(env: string | undefined, flags: GenerateFlags, options: object): Promise<void> {
  if (env === undefined)
    throw new VerkError('invalid_option', 'name a built-in task or a task file, as in: verk generate maze');
  const [name, splits] = isTaskFile(env) ? [stemOf(env), taskSplits] : [env, builtInSplits];
  const { train, test, seed, out = join('data', name), allowRepeats, force } = flags;
  const written = await splits(env, { seed, counts: { train, test }, out, allowRepeats, force }, options);
  for (const split of written) console.log(describeSplit(split));
}

export function addGenerateCommand(program: Command): void {
  const command = program
    .command('generate')
    .description('write train.jsonl and test.jsonl, which share no problem')
    .argument('[env]', 'a built-in task or a task file that has a generator')
    .option('--env <name>', 'the same, as other commands take it')
    .option('--train <N>', 'training problems (default: 10000, or all if fewer exist)', wholeNumber(0))
    .option('--test <N>', 'test problems (default: 1000, or all if fewer exist)', wholeNumber(0))
    .option('--seed <N>', 'equal seeds give equal files', wholeNumber(0), 0)
    .option('--out <DIR>', 'folder to write to (default: data/<env>)')
    .option('--allow-repeats', 'repeat problems within a split if too few distinct ones exist')
    .option('--force', 'replace existing files')
    .option('--set <key=value>', "an option of the task's generator, such as env.size=9; may be repeated", collect)
    .action((env: string | undefined, flags: GenerateFlags) =>
      generate(env ?? flags.env, flags, { ...generatorOptionsIn(flags.set ?? []), ...optionsOf(flags) }),
    );
  const optionsOf: OptionsReader = addGeneratorFlags(program, command);
}
