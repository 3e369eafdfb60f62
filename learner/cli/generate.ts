import { join } from 'node:path';
import type { Command } from 'commander';
import { VerkError } from '../../shared/errors.js';
import type { WrittenSplit } from '../data/write-splits.js';
import { wholeNumber } from './flags.js';
import { addGeneratorFlags, flagOf } from './generator-flags.js';

interface GenerateFlags {
  train?: number;
  test?: number;
  seed: number;
  out?: string;
  allowRepeats?: boolean;
  force?: boolean;
  /** The environment's own options. */
  [option: string]: unknown;
}

function describeSplit({ split, path, count, population }: WrittenSplit): string {
  const wrote = `Wrote ${count} ${split} problems to ${path}`;
  if (count > population) return `${wrote}; only ${population} distinct ones exist, so they repeat.`;
  return count === population ? `${wrote}: all that exist with these options.` : `${wrote}.`;
}

async function generate(env: string, flags: GenerateFlags): Promise<void> {
  const { environmentNamed } = await import('../../shared/environments/registry.js');
  const { fieldsOf } = await import('../data/fields.js');
  const { writeSplits } = await import('../data/write-splits.js');
  const { train, test, seed, out = join('data', env), allowRepeats, force, ...options } = flags;
  const { generator } = environmentNamed(env);
  const own = generator ? fieldsOf(generator.optionsSchema).map(({ name }) => name) : undefined;
  const foreign = Object.keys(options).find((name) => own && !own.includes(name));
  if (own && foreign) {
    throw new VerkError(
      'invalid_option',
      `${flagOf(foreign)} is no option of ${env}; use ${own.map(flagOf).join(', ')}`,
    );
  }
  const written = await writeSplits({ env, options, seed, counts: { train, test }, out, allowRepeats, force });
  for (const split of written) console.log(describeSplit(split));
}

export function addGenerateCommand(program: Command): void {
  const command = program
    .command('generate')
    .description('write train.jsonl and test.jsonl, which share no problem')
    .argument('<env>', 'an environment that has a generator; "verk generate --help" lists the options of each')
    .option('--train <N>', 'training problems (default: 10000, or all if fewer exist)', wholeNumber(0))
    .option('--test <N>', 'test problems (default: 1000, or all if fewer exist)', wholeNumber(0))
    .option('--seed <N>', 'equal seeds give equal files', wholeNumber(0), 0)
    .option('--out <DIR>', 'folder to write to (default: data/<env>)')
    .option('--allow-repeats', 'repeat problems within a split if too few distinct ones exist')
    .option('--force', 'replace existing files')
    .action(generate);
  addGeneratorFlags(program, command);
}
